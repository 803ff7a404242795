"""Finished runs, as the data folder keeps them: `runs/<tier>/<model>/<id>/`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from ride_pipeline.benchmark.lookup import find_model
from ride_pipeline.benchmark.provenance import TIER_REBUILT, CurrentInputs, Result
from ride_pipeline.benchmark.scores import Scores
from ride_pipeline.errors import RideError, needing_extra
from ride_pipeline.gold.tier.definition import definition
from ride_pipeline.gold.tier.reader import BuiltTier, TierArtifacts
from ride_pipeline.models.base import Model
from ride_pipeline.store.files import read_record, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict

RUNS = "runs"
RECORD, PREDICTIONS, MODEL, PINS = "run.json", "predictions.parquet", "model", "pins"
_LATEST = "latest.txt"


class LeakCheck(BaseModel):
    """Whether a model's forecasts stay the same when only the future of the data changes."""

    moments: list[datetime]
    changed: list[str]  # what was changed, such as "later trains"
    leaks: dict[str, str]  # those of them that the forecasts depend on, each with what was seen

    @property
    def summary(self) -> str:
        return "; ".join(f"on changing {change}: {seen}" for change, seen in self.leaks.items())


class Run(Result):
    """One model, fitted with one seed and scored on the test split."""

    id: str
    model: str
    inputs: Literal["paper", "extended"]
    code: str  # a hash of the model's code
    settings: dict[str, Any]
    changed: dict[str, Any]  # the settings that differ from the tier's defaults
    seed: int
    scores: Scores
    verdicts: list[Verdict]
    leak_check: LeakCheck | None = None  # the first release made none
    curve: list[dict[str, float]]  # each point has its `step`
    cpu_seconds: float  # to fit and to predict the test split
    wall_seconds: float
    finished_at: datetime
    directory: Path = Field(default=Path(), exclude=True)

    @property
    def variant(self) -> str:
        """The same for runs that differ only in their seed."""
        return self.id.rpartition("-")[0]

    @property
    def predictions(self) -> Path:
        return self.directory / PREDICTIONS


def read_run(record: Path) -> Run | None:
    run = read_record(record, Run)
    return run and run.model_copy(update={"directory": record.parent})


def list_runs(folder: DataFolder, tier: str, model: str = "*", location: str | None = None) -> list[Run]:
    """List the runs on a tier with their `stale_reasons`, oldest first. `location` is where the model's code is now."""
    if tier not in {path.name for path in (folder.root / RUNS).glob("*")}:
        definition(folder, tier)  # refuses an unknown tier
    records, now = (folder.root / RUNS / tier).glob(f"{model}/*/{RECORD}"), CurrentInputs(folder, tier)
    runs = [now.checked(run, location) for run in map(read_run, records) if run]
    return sorted(runs, key=lambda run: run.finished_at)


def latest_runs(folder: DataFolder, tier: str) -> dict[str, Run]:
    """Find the run that `predict` uses for each trained model. It is quick, and imports no model."""
    runs = list_runs(folder, tier)
    return {
        model: preferred_run([run for run in runs if run.model == model]) for model in sorted({r.model for r in runs})
    }


def mark_latest(run: Run) -> None:
    """Note a run as the one last asked for, which `load_model` prefers to those that finished later."""
    write_text(run.directory.with_name(_LATEST), run.variant)


def preferred_run(runs: Sequence[Run]) -> Run:
    """Choose among one model's runs, oldest first: a current one, of the settings last asked for, the lowest seed."""
    marker = runs[0].directory.with_name(_LATEST)
    marked = marker.read_text(encoding="utf-8", errors="replace") if marker.exists() else ""
    last = next((run for run in runs if run.variant == marked), runs[-1])

    def rank(run: Run) -> tuple[bool, ...]:
        same_tier = TIER_REBUILT not in run.stale_reasons
        return not run.stale, same_tier, run.changed == last.changed, run.variant == last.variant

    variant = max(reversed(runs), key=rank).variant
    return min((run for run in runs if run.variant == variant), key=lambda run: run.seed)


def load_model(folder: DataFolder, model: str, tier: str, run_id: str | None = None) -> tuple[Model[Any], Run]:
    """Load the run with this id; by default the `preferred_run`.

    The class comes from `model` alone. Nothing in a saved run names code to run.
    """
    source = find_model(model)
    runs = list_runs(folder, tier, source.name, source.location)
    if not runs:
        BuiltTier(folder, tier)  # which says so if that comes first
        raise RideError(f"{source.name} has not been trained on {tier}. Run `ride train {model} --tier {tier}`.")
    wanted = run_id or preferred_run(runs).id
    if not (matching := [run for run in runs if wanted in (run.id, run.variant)]):
        raise RideError(f"{source.name} has no run {wanted!r} on {tier}. Its runs are {', '.join(r.id for r in runs)}.")
    run = min(matching, key=lambda run: run.seed)
    kind = source.load()
    try:
        with needing_extra(f"The model {source.name}"):
            return restore(kind, run.directory, run.settings, run.seed, hindsight=run.leak_check is None), run
    except RideError:
        raise
    except Exception as error:  # each library has its own errors for a damaged or outdated file
        cause = str(error).partition("\n")[0]
        raise RideError(
            f"The run in {run.directory} cannot be loaded: {cause}\n"
            f"{'Run' if run.stale else 'Delete that folder and run'} `ride train {model} --tier {tier}`."
        ) from error


def restore(
    kind: type[Model[Any]], directory: Path, settings: dict[str, Any], seed: int, hindsight: bool = False
) -> Model[Any]:
    model = kind(kind.Settings.model_validate(settings), TierArtifacts.load(directory / PINS), seed)
    model.hindsight = hindsight
    model.load(directory / MODEL)
    return model
