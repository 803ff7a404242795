"""One fit of one model: what identifies it, the checkpoints from which a killed one resumes, and its validation."""

import json
import math
import shutil
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from ride_pipeline.benchmark.lookup import ModelSource, find_model
from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.provenance import CurrentInputs, Provenance
from ride_pipeline.benchmark.scores import score
from ride_pipeline.benchmark.settings import assignments, differences, resolve_settings
from ride_pipeline.errors import RideError
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.tier.stored_split import StoredSnapshots
from ride_pipeline.models.base import Model, Training
from ride_pipeline.store.files import read_record, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.publish import make_once

# Libraries keep one random state for the process, so a Dask worker with several threads still fits one at a time.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Plan:
    """All that decides a fit's result, as plain values that can travel to a worker."""

    root: Path
    tier: str
    source: ModelSource
    provenance: Provenance
    settings: dict[str, Any]
    changed: dict[str, Any]
    seed: int

    @classmethod
    def make(cls, tier: BuiltTier, model: str, changes: Mapping[str, Any] | None = None, seed: int = 0) -> Self:
        source = find_model(model)
        kind = source.load()
        preset = kind.presets.get(tier.name, {})
        settings = resolve_settings(kind.Settings, source.name, preset, changes or {})
        defaults = resolve_settings(kind.Settings, source.name, preset) if changes else settings
        return cls(
            root=tier.folder.root,
            tier=tier.name,
            source=source,
            provenance=CurrentInputs(tier.folder, tier.name).provenance(source.location, kind.inputs != "paper"),
            settings=settings.model_dump(mode="json"),
            changed=differences(settings, defaults),
            seed=seed if kind.seeded else 0,
        )

    @property
    def id(self) -> str:
        return f"{self.provenance.input_hash(self.settings)}-{self.seed}"

    def __str__(self) -> str:
        return f"{' '.join([self.source.name, *assignments(self.changed)])} with seed {self.seed}"

    def open_tier(self) -> BuiltTier:
        folder = DataFolder(self.root)
        if not folder.exists:
            raise RideError(f"A worker cannot see {self.root}. Workers need the data folder at the same path.")
        tier = BuiltTier(folder, self.tier)
        if changes := CurrentInputs(folder, self.tier).changes(self.provenance):
            advice = "Run this again. On a cluster, each worker needs the same code."
            raise RideError(f"The work on {self.source.name} was stopped, because {changes[0]}. {advice}")
        return tier


class FitContext:
    """A fit's checkpoints, its learning curve, and the time spent on it, over all attempts."""

    def __init__(self, plan: Plan, directory: Path) -> None:
        self.plan, self.directory = plan, directory
        self._log = directory / "progress.json"
        earlier: dict[str, Any] = {"curve": [], "spent": [0.0, 0.0]}
        with suppress(FileNotFoundError, ValueError):
            earlier = json.loads(self._log.read_bytes())
        self._points: dict[int, dict[str, float]] = {point["step"]: point for point in earlier["curve"]}
        self._started = time.process_time() - earlier["spent"][0], time.monotonic() - earlier["spent"][1]

    def fit(self, tier: BuiltTier, validate: bool = False) -> tuple[Model[Any], Snapshots | None]:
        """Fit the model. With `validate`, hold the last training snapshots out, and return them too."""
        kind = self.plan.source.load()
        model = kind(kind.Settings.model_validate(self.plan.settings), tier.artifacts, self.plan.seed)
        if kind.fit is Model.fit and not validate:  # it learns nothing, so the training split need not be read
            return model, None
        (checkpoints := self.directory / "checkpoints").mkdir(parents=True, exist_ok=True)
        stored = StoredSnapshots.of(tier, "train")
        training = Training(stored if kind.streams else stored.read(), None, checkpoints, self._report)
        training = training.with_validation() if validate else training
        model.fit(training)
        held_out = training.validation
        return model, held_out.read() if isinstance(held_out, StoredSnapshots) else held_out

    @property
    def curve(self) -> list[dict[str, float]]:
        return [self._points[step] for step in sorted(self._points)]

    @property
    def spent(self) -> tuple[float, float]:
        """The CPU seconds and wall seconds so far."""
        return time.process_time() - self._started[0], time.monotonic() - self._started[1]

    def clear(self) -> None:
        shutil.rmtree(self.directory, ignore_errors=True)

    def _report(self, step: int, values: dict[str, float]) -> None:
        finite = {name: float(value) for name, value in values.items() if math.isfinite(value)}
        self._points.setdefault(int(step), {"step": int(step)}).update(finite)
        write_text(self._log, json.dumps({"curve": self.curve, "spent": self.spent}))


@contextmanager
def fit_context(folder: DataFolder, plan: Plan, purpose: str) -> Iterator[FitContext]:
    """Lock a plan's checkpoints. They are deleted if the block succeeds, and otherwise kept for the next attempt."""
    name = f"{purpose}.{plan.tier}.{plan.source.name}.{plan.id}"
    with _ONE_AT_A_TIME, folder.lock(name), plan.source.running():
        context = FitContext(plan, folder.state / "training" / name)
        yield context
        context.clear()


class Validation(BaseModel):
    """The scores of a fit on the last tenth of the training snapshots. It never reads the test split."""

    mae: float
    rmse: float
    chosen: dict[str, Any]  # such as the best number of epochs
    cpu_seconds: float


def validate(plan: Plan, tier: BuiltTier | None = None) -> Validation:
    """Fit and score on validation, once: a search or an ablation that was killed does not repeat it."""
    tier = tier or plan.open_tier()
    record = tier.folder.state / "validations" / plan.tier / plan.source.name / f"{plan.id}.json"

    def make(_: Path) -> Validation:
        model, held_out = context.fit(tier, validate=True)
        assert held_out is not None
        scores = score(held_out, clipped_forecast(model, held_out))
        if scores.mae != scores.mae:
            raise RideError(f"{plan.source.name} gave forecasts that are not numbers.")
        return Validation(
            mae=scores.mae, rmse=scores.rmse, chosen=model.chosen_settings(), cpu_seconds=context.spent[0]
        )

    with fit_context(tier.folder, plan, "validation") as context:
        return make_once(tier.folder, context.directory.name, record, partial(read_record, kind=Validation), make)
