"""The model `fcll-net`. Each of a train's future events is a forecast of its own, so many steps ahead."""

import json
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ride_pipeline.gold.arrays import Indices, Mask, offsets
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Training, predict_with_traffic
from ride_pipeline.models.fcll_net.grids import Grids, Inputs, Queries, tracks_by_point
from ride_pipeline.models.fcll_net.network import FcllNetwork, FcllSettings
from ride_pipeline.models.training.days import latest_with_traffic
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.models.training.model import NeuralModel
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_FILE = "inputs.json"
_CASES_FOR_STATISTICS = 10_000


class EventsAhead(Examples):
    """The examples. A batch is some rows with all their events ahead; in training, (row, slot) pairs at random."""

    def __init__(
        self, snapshots: Snapshots, scaling: Scaling, tracks: dict[int, float], settings: FcllSettings
    ) -> None:
        super().__init__(snapshots, scaling)
        self.grids = Grids(snapshots.journeys, snapshots.network, tracks, settings.trains, settings.stations)
        self._slots, self._per_epoch = np.minimum(snapshots.events_ahead(), FUTURE_EVENTS), settings.cases_per_epoch

    def drawn(self, count: int, random: np.random.Generator) -> Indices:
        bounds = offsets(self._slots)
        cases = random.choice(bounds[-1], min(count, bounds[-1]), replace=False)
        rows = np.searchsorted(bounds, cases, side="right") - 1
        return np.column_stack([rows, cases - bounds[rows]])

    def epoch(self, size: int, random: np.random.Generator) -> list[Indices]:
        return in_batches(self.drawn(self._per_epoch, random), size)

    def unscaled(self, chosen: Indices) -> Inputs:
        return self.grids.inputs(self._queries(chosen)[1], self.snapshots.weather)

    def inputs(self, chosen: Indices) -> Nest:
        return self.unscaled(chosen).scaled(self.scaling)

    def targets(self, chosen: Indices) -> Nest:
        rows, cases = self._queries(chosen)
        change = self.snapshots.journeys.delays(cases.target) - self.snapshots.state.last_known_delay[rows]
        return np.nan_to_num(change / 60).astype(np.float32), np.isfinite(change)

    def forecast(self, chosen: Indices, outputs: Nest) -> Forecast:
        change = np.zeros((len(chosen), FUTURE_EVENTS))
        change[self._real(chosen)] = 60 * outputs
        return Forecast(change + self.snapshots.state.last_known_delay[chosen, None])

    def _real(self, rows: Indices) -> Mask:
        return np.asarray(np.arange(FUTURE_EVENTS) < self._slots[rows, None])

    def _queries(self, chosen: Indices) -> tuple[Indices, Queries]:
        if chosen.ndim == 2:
            rows, slots = chosen.T
        else:
            places, slots = np.nonzero(self._real(chosen))
            rows = chosen[places]
        state = self.snapshots.state
        first, passed = self.snapshots.journeys.first[state.journey[rows]], state.passed[rows]
        return rows, Queries(self.snapshots.now(rows), first + np.maximum(passed - 1, 0), first + passed + slots)


class FcllNet(NeuralModel[FcllSettings]):
    Settings = FcllSettings
    presets: ClassVar = {"demo": {"cases_per_epoch": 30_000}}
    streams = True

    tracks: dict[int, float]
    scaling: Scaling

    def fit(self, training: Training) -> None:
        training = latest_with_traffic(training, self.settings.days)
        snapshots = training.snapshots
        self.tracks, self.scaling = tracks_by_point(snapshots.history.folder, snapshots.network), Scaling({})
        examples = self.examples(snapshots)
        sample = examples.drawn(_CASES_FOR_STATISTICS, np.random.default_rng(self.seed))
        self.scaling = examples.unscaled(sample).scaling()
        del examples
        super().fit(training)

    def predict(self, snapshots: Snapshots) -> Forecast:
        return predict_with_traffic(super().predict, snapshots)

    def build(self) -> FcllNetwork:
        return FcllNetwork(self.settings)

    def examples(self, snapshots: Snapshots) -> EventsAhead:
        return EventsAhead(snapshots, self.scaling, self.tracks, self.settings)

    def save(self, directory: Path) -> None:
        super().save(directory)
        (directory / _FILE).write_text(json.dumps({"tracks": self.tracks, "scaling": self.scaling.statistics}))

    def load(self, directory: Path) -> None:
        stored = json.loads((directory / _FILE).read_text())
        self.tracks = {int(op_id): tracks for op_id, tracks in stored["tracks"].items()}
        self.scaling = Scaling(stored["scaling"])
        super().load(directory)

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        return {
            "lstm_units": trial.suggest_categorical("lstm_units", [32, 64, 128]),
            "lstm_layers": trial.suggest_int("lstm_layers", 1, 3),
            "dense_layers": trial.suggest_int("dense_layers", 1, 4),
            "lr": trial.suggest_float("lr", 5e-4, 1e-2, log=True),
        }
