"""The paper's XGBoost model: one regressor for each future event, all on the tabular features."""

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xgboost
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.arrays import Floats, Indices, Mask, batches
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings, Training
from ride_pipeline.models.ride.presets import by_paper_tier
from ride_pipeline.models.ride.seasons import TimeOfYear, feature_mask
from ride_pipeline.models.ride.tabular_rows import CACHE_BYTES
from ride_pipeline.models.training.device import Device, Threads, xgboost_device
from ride_pipeline.models.training.disk import require_room
from ride_pipeline.models.training.identity import identity
from ride_pipeline.runtime.openmp import safe_threads
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.time_limit import limited
from ride_pipeline.store.files import written_aside
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

MIN_ROWS = 100  # a slot with fewer targets gets no regressor, and repeats the slot before it
IN_MEMORY_BYTES = 1 << 30  # a larger matrix is paged from disk, and larger regressors are loaded one at a time

_PAGE_ROWS = 1 << 16
_CACHED_HISTOGRAMS = 128  # of a paged matrix. Each takes about 1 MB, and a tree of depth 12 has 4,000
_PILOT_ROWS, _PILOT_ROUNDS = 20_000, 20
_PILOT = {"max_depth": 6, "learning_rate": 0.3, "max_bin": 32, "colsample_bytree": 0.5, "min_child_weight": 10}
_DEMO = {"n_estimators": 15, "learning_rate": 0.35, "max_depth": 5, "max_bin": 32, "max_features": 0}
_NOT_XGBOOSTS = {"n_estimators", "max_features", "time_of_year", "early_stopping", "patience", "device", "threads"}

Share = Annotated[float, Field(gt=0, le=1)]


class XgboostSettings(ModelSettings):
    n_estimators: PositiveInt = 100
    max_depth: PositiveInt = 8
    learning_rate: PositiveFloat = 0.1
    subsample: Share = 1.0
    colsample_bytree: Share = 0.7
    min_child_weight: NonNegativeFloat = 30
    reg_alpha: NonNegativeFloat = 1.0
    reg_lambda: NonNegativeFloat = 5.0
    max_bin: int = Field(64, ge=2, le=256)  # more would take a second byte for each value
    max_features: NonNegativeInt = 60  # for each slot, those that a short pilot fit gains most from; 0: all
    time_of_year: TimeOfYear = None
    early_stopping: bool = False  # hold out the last tenth, as a search always does
    patience: PositiveInt = 25
    device: Device = "auto"
    threads: Threads = 1


class SlotRows:
    """A split's rows, batched by their number of targets, so that each slot takes whole batches.

    Rows beyond `CACHE_BYTES` are expanded again for each slot. Of a split many times that size, none are kept.
    """

    def __init__(self, snapshots: Snapshots, scaling: Scaling) -> None:
        self.snapshots, self.scaling = snapshots, scaling
        targets = np.zeros(snapshots.rows, np.int8)
        for rows in batches(snapshots.rows, 1 << 16):
            targets[rows] = snapshots.targets(rows).valid.cumprod(axis=1).sum(axis=1)
        # Those with most targets come first and so are kept, since most slots ask for them.
        groups = [(count, np.flatnonzero(targets == count)) for count in range(FUTURE_EVENTS, 0, -1)]
        self._batches = [(count, rows[at]) for count, rows in groups for at in batches(len(rows), tabular.BATCH_ROWS)]
        self._cache: dict[int, tuple[Floats, Floats]] = {}
        self._cache_bytes = CACHE_BYTES * (snapshots.rows * len(tabular.FEATURES) <= IN_MEMORY_BYTES)

    def count(self, slot: int) -> int:
        return sum(len(rows) for count, rows in self._batches if count > slot)

    def batches(self, slot: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield the features (rows, 452) and the scaled target (rows,) of the rows that have this slot."""
        size = 0
        for number, rows in enumerate(progress([rows for count, rows in self._batches if count > slot], "Features")):
            features, targets = found = self._cache.get(number) or self._expand(rows)
            if (size := size + features.nbytes) <= self._cache_bytes:
                self._cache[number] = found
            yield features, targets[:, slot]

    def varying(self, slot: int) -> Mask:
        """Mark the features that are not the same in all rows that have this slot."""
        low, high = self._extremes[: sum(count > slot for count, _ in self._batches)].transpose(1, 0, 2)
        return np.asarray(low.min(axis=0) < high.max(axis=0))

    def sample(self, slot: int, size: int) -> tuple[Floats, Floats]:
        """Return the features and the scaled target of about `size` of a slot's rows, evenly spread."""
        stride = -(-self.count(slot) // size)
        features, targets = self._expand(np.concatenate([rows[::stride] for n, rows in self._batches if n > slot]))
        return features, targets[:, slot]

    @cached_property
    def _extremes(self) -> Floats:
        """(batches, 2, 452): each feature's lowest and highest value."""
        return np.array([(features.min(axis=0), features.max(axis=0)) for features, _ in self.batches(0)])

    def _expand(self, rows: Indices) -> tuple[Floats, Floats]:
        snapshots, scaling = self.snapshots, self.scaling
        return tabular.inputs(snapshots, rows, scaling), tabular.targets(snapshots, rows, scaling)[0]


class _Batches(xgboost.DataIter):
    """Some columns of a slot's rows. XGBoost reads them several times, so they are kept if they fit `CACHE_BYTES`.

    With a directory for `pages`, XGBoost keeps each batch there, as a page.
    """

    def __init__(self, rows: SlotRows, slot: int, columns: Indices, pages: Path | None = None) -> None:
        super().__init__(cache_prefix=str(pages / "page") if pages else None)
        self.rows, self.slot, self.columns, self.paged = rows, slot, columns, pages is not None
        fits = not self.paged and rows.count(slot) * len(columns) * np.float32().nbytes <= CACHE_BYTES
        self.kept = list(self._selected()) if fits else None
        self.reset()

    def _selected(self) -> Iterator[tuple[Floats, Floats]]:
        return ((np.take(features, self.columns, axis=1), label) for features, label in self.rows.batches(self.slot))

    def reset(self) -> None:
        self.remaining = iter(self.kept or self._selected())

    def next(self, input_data: Callable[..., None]) -> bool:
        if found := list(islice(self.remaining, _PAGE_ROWS // tabular.BATCH_ROWS if self.paged else 1)):
            features, labels = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
            input_data(data=features, label=labels)
        return bool(found)


class _Rounds(xgboost.callback.TrainingCallback):
    """Shows the progress of boosting, and ends it at a time limit."""

    def __init__(self, rounds: Iterator[int]) -> None:
        self._rounds = rounds

    def before_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
        return next(self._rounds, None) is None


class _Regressors(Sequence[xgboost.Booster]):
    """Stored regressors, on the CPU, where the rows to forecast are. Large ones are loaded anew for each use."""

    def __init__(self, files: list[Path], threads: int) -> None:
        self._files, self._threads = files, threads
        self.in_memory = sum(file.stat().st_size for file in files) <= IN_MEMORY_BYTES
        self._kept = list(map(self._load, files)) if self.in_memory else []

    def __len__(self) -> int:
        return len(self._files)

    def __getitem__(self, slot: Any) -> Any:
        return self._kept[slot] if self.in_memory else self._load(self._files[slot])

    def _load(self, file: Path) -> xgboost.Booster:
        booster = xgboost.Booster(model_file=bytearray(file.read_bytes()))
        booster.set_param({"device": "cpu", "nthread": self._threads})
        return booster


class Xgboost(Model[XgboostSettings]):
    Settings = XgboostSettings
    inputs = "paper"
    batched = True
    presets = {"demo": _DEMO} | by_paper_tier(
        n_estimators=(1200, 1200),
        max_depth=(12, 12),
        learning_rate=(8.13e-2, 6.62e-2),
        subsample=(1.0, 1.0),
        colsample_bytree=(0.6, 0.7),
        min_child_weight=(1, 20),
        reg_alpha=(4.09e-2, 9.70e-2),
        reg_lambda=(9.05e-1, 1.31e-1),
        max_bin=(256, 256),
        max_features=(0, 0),
        time_of_year=(True, True),
        threads=(0, 0),
    )

    def fit(self, training: Training) -> None:
        parameters = self.settings.model_dump(exclude=_NOT_XGBOOSTS) | {
            "objective": "reg:absoluteerror",
            "device": xgboost_device(self.settings.device),
            "nthread": safe_threads(self.settings.threads),
            "seed": self.seed,
        }
        if self.settings.early_stopping:
            training = training.with_validation()
        rows = SlotRows(training.snapshots, self.artifacts.tabular)
        held_out = None if training.validation is None else SlotRows(training.validation, self.artifacts.tabular)
        counts = [count for slot in range(FUTURE_EVENTS) if (count := rows.count(slot)) >= MIN_ROWS]
        checkpoints = training.checkpoints / identity(self, training)
        pages, fitted = training.checkpoints / "pages", 0
        for slot in limited(range(len(counts)), "Regressors"):
            if not _file(checkpoints, slot).exists():
                with written_aside(_file(checkpoints, slot)) as aside, _emptied(pages):
                    aside.write_bytes(self._boost(rows, held_out, slot, parameters, pages).save_raw("ubj"))
            fitted += 1
        counts = counts[:fitted]  # a rehearsal fits only the first
        self._read(checkpoints, len(counts))

        curves = [_attribute(booster, "curve") for booster in self.boosters]
        for step in range(max(map(len, curves), default=0)):
            losses = [curve[min(step, len(curve) - 1)] for curve in curves]
            training.report(step + 1, {"train_loss": float(np.average(losses, weights=counts))})
        self._chosen: dict[str, Any] = {}
        if held_out is not None and counts:
            rounds = np.average([booster.num_boosted_rounds() for booster in self.boosters], weights=counts)
            self._chosen = {"n_estimators": round(float(rounds)), "early_stopping": False}

    def chosen_settings(self) -> dict[str, Any]:
        return self._chosen

    def predict(self, snapshots: Snapshots) -> Forecast:
        change = np.zeros((snapshots.rows, FUTURE_EVENTS), np.float32)
        size = 4 * tabular.BATCH_ROWS if self.boosters.in_memory else CACHE_BYTES // (8 * len(tabular.FEATURES))
        for rows in limited(list(batches(snapshots.rows, size)), "Forecasting"):
            features, real = tabular.inputs(snapshots, rows, self.artifacts.tabular), snapshots.future(rows).real
            for slot, booster in enumerate(self.boosters):
                if real[:, slot].any():
                    given = np.take(features, _attribute(booster, "columns"), axis=1)[real[:, slot]]
                    scaled = booster.inplace_predict(given)
                    found = self.artifacts.tabular.unscale(scaled[:, None], [tabular.TARGETS[slot]])
                    change[rows[real[:, slot]], slot:] = found
        change += snapshots.state.last_known_delay[:, None]
        return Forecast(change, fallback=None if self.boosters else np.ones(change.shape, bool))

    def save(self, directory: Path) -> None:
        for slot, booster in enumerate(self.boosters):
            _file(directory, slot).write_bytes(booster.save_raw("ubj"))
        (directory / "regressors.json").write_text(json.dumps({"count": len(self.boosters)}))

    def load(self, directory: Path) -> None:
        self._read(directory, json.loads((directory / "regressors.json").read_text())["count"])

    def _read(self, directory: Path, count: int) -> None:
        self.boosters = _Regressors([_file(directory, slot) for slot in range(count)], self.settings.threads)

    def _boost(
        self, rows: SlotRows, held_out: SlotRows | None, slot: int, parameters: dict[str, Any], pages: Path
    ) -> Any:
        columns = self._columns(rows, slot, parameters)
        options: dict[str, Any] = {"max_bin": self.settings.max_bin, "nthread": self.settings.threads}
        size = rows.count(slot) * len(columns)  # in bytes
        matrices: dict[str, xgboost.DMatrix] = {}
        if size > IN_MEMORY_BYTES and parameters["device"] == "cpu":  # a GPU takes pages only as its own arrays
            require_room(pages, 2 * size, "XGBoost's pages", "keep fewer features, with `--set max_features=60`")
            matrices["train"] = xgboost.ExtMemQuantileDMatrix(_Batches(rows, slot, columns, pages), **options)
            parameters = parameters | {"max_cached_hist_node": _CACHED_HISTOGRAMS}
        else:
            matrices["train"] = xgboost.QuantileDMatrix(_Batches(rows, slot, columns), **options)
        stopping = []
        if held_out is not None and held_out.count(slot):
            later = _Batches(held_out, slot, columns)
            matrices["validation"] = xgboost.QuantileDMatrix(later, ref=matrices["train"], **options)
            stopping = [xgboost.callback.EarlyStopping(rounds=self.settings.patience, save_best=True)]
        losses: dict[str, Any] = {}
        booster = xgboost.train(
            parameters,
            matrices["train"],
            self.settings.n_estimators,
            evals=[(matrix, name) for name, matrix in matrices.items()],
            evals_result=losses,
            verbose_eval=False,
            callbacks=[_Rounds(limited(range(self.settings.n_estimators), "Rounds")), *stopping],
        )
        booster.set_attr(columns=json.dumps(columns.tolist()), curve=json.dumps(losses["train"]["mae"]))
        return booster

    def _columns(self, rows: SlotRows, slot: int, parameters: dict[str, Any]) -> Indices:
        """Choose the features that vary, or the `max_features` of them that a pilot fit gains most from."""
        columns = np.flatnonzero(
            rows.varying(slot) & feature_mask(tabular.FEATURES, self.settings.time_of_year, self.artifacts.summary)
        )
        if 0 < self.settings.max_features < len(columns):
            features, targets = rows.sample(slot, _PILOT_ROWS)
            options = {"max_bin": _PILOT["max_bin"], "nthread": self.settings.threads}
            matrix = xgboost.QuantileDMatrix(np.take(features, columns, axis=1), targets, **options)
            gains = xgboost.train(parameters | _PILOT, matrix, _PILOT_ROUNDS).get_score(importance_type="total_gain")
            ranked = np.argsort(-np.array([gains.get(f"f{n}", 0.0) for n in range(len(columns))]), kind="stable")
            columns = np.sort(columns[ranked[: self.settings.max_features]])
        return columns if len(columns) else np.arange(1)

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        rounds, depths = ([200, 400, 800, 1200], [6, 8, 10, 12]) if tier in PAPER_TIERS else ([100, 200], [6, 8, 10])
        return {
            "n_estimators": trial.suggest_categorical("n_estimators", rounds),
            "max_depth": trial.suggest_categorical("max_depth", depths),
            "learning_rate": trial.suggest_float("learning_rate", 5e-3, 1e-1, log=True),
            "subsample": trial.suggest_categorical("subsample", [0.6, 0.7, 0.8, 0.9, 1.0]),
            "colsample_bytree": trial.suggest_categorical("colsample_bytree", [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]),
            "min_child_weight": trial.suggest_categorical("min_child_weight", [1, 5, 10, 20]),
            "reg_alpha": trial.suggest_float("reg_alpha", 1e-3, 10, log=True),
            "reg_lambda": trial.suggest_float("reg_lambda", 1e-3, 10, log=True),
        }


@contextmanager
def _emptied(directory: Path) -> Iterator[None]:
    """Give the block an empty directory, without what a killed run left there, and delete it afterwards."""
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir(parents=True)
    try:
        yield
    finally:
        shutil.rmtree(directory, ignore_errors=True)


def _attribute(booster: xgboost.Booster, name: str) -> Any:
    return json.loads(booster.attributes()[name] or "null")


def _file(directory: Path, slot: int) -> Path:
    return directory / f"slot_{slot + 1:02}.ubj"
