"""A baseline of "Transformers à Grande Vitesse": a small network reads a graph of the trains ahead at a point."""

from typing import ClassVar

import numpy as np
import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Tensor, nn

from ride_pipeline.gold.arrays import HOUR, Floats, Indices, key
from ride_pipeline.gold.history.index import EventIndex, TimetableIndex, values_at
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Training, predict_with_traffic
from ride_pipeline.models.tgv.settings import ScopeSettings
from ride_pipeline.models.training.days import latest_with_traffic
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.models.training.model import NeuralModel

_EDGE_SEC = 600  # an edge's weight falls to 1/e over this time
_OLDEST_SEC = 3 * HOUR
_UNIT_SEC = 60
_CHANNELS, _HIDDEN = 4, 32


class AscendancyGraphSettings(ScopeSettings):
    trains: int = Field(5, ge=1, le=30)  # before the train itself
    epochs: PositiveInt = 3
    targets_per_epoch: PositiveInt = 1_000_000  # about; whole snapshots are drawn
    batch_size: PositiveInt = 2  # snapshots
    lr: PositiveFloat = 4e-3


class Graphs(Examples):
    """For each target of snapshots `with_traffic`, a graph of its train and those that reach its point before it."""

    by_snapshot = True

    def __init__(self, snapshots: Snapshots, settings: AscendancyGraphSettings) -> None:
        self.snapshots, self.settings, journeys = snapshots, settings, snapshots.journeys
        self._place = key(journeys.op_id, journeys.event_type)
        self._passed, self._delay = EventIndex(journeys, self._place), journeys.delays()

    def epoch(self, size: int, random: np.random.Generator) -> list[Indices]:
        order = random.permutation(self.eligible())
        targets = np.minimum(self.snapshots.events_ahead(), self.snapshots.horizon).sum()
        return in_batches(order[: int(np.ceil(len(order) * self.settings.targets_per_epoch / targets))], size)

    def inputs(self, chosen: Indices) -> tuple[Floats, Floats]:
        """The graphs' Laplacians, as (targets, 1, nodes, nodes), and the nodes' delays with the time to the target."""
        snapshots, count, rows = self.snapshots, self.settings.trains, self.rows(chosen)
        future = snapshots.future(rows, snapshots.horizon)
        row, event = rows[np.nonzero(future.real)[0]], future.event[future.real]
        now, delay, place = snapshots.now(row), snapshots.state.last_known_delay[row], self._place[event]
        expected, queue = snapshots.journeys.planned[event] + delay, key(place, now)
        # The trains before it have passed, or are expected by translation.
        passed = self._passed.as_of(place, now, now - _OLDEST_SEC).last(count)
        coming = TimetableIndex(queue, expected, np.arange(len(row))).between(queue, now - 1, expected - 1).last(count)
        ago = expected[:, None] - np.hstack(
            [values_at(expected, coming), values_at(snapshots.journeys.observed, passed)]
        )
        delays = np.hstack([values_at(delay, coming), values_at(self._delay, passed)])
        nearest = np.argsort(ago, axis=1, kind="stable")[:, :count]
        ago = np.column_stack([np.zeros(len(row)), np.take_along_axis(ago, nearest, axis=1)]).astype(np.float32)
        numbers = np.column_stack([delay, np.take_along_axis(delays, nearest, axis=1), expected - now])
        return laplacians(ago)[:, None], np.arcsinh(np.nan_to_num(numbers) / _UNIT_SEC).astype(np.float32)

    def targets(self, chosen: Indices) -> Nest:
        rows = self.rows(chosen)
        (change, valid), real = (
            self.snapshots.target_changes(rows),
            self.snapshots.future(rows, self.snapshots.horizon).real,
        )
        return (change[real] / _UNIT_SEC).astype(np.float32), valid[real]

    def forecast(self, chosen: Indices, outputs: Nest) -> Forecast:
        rows = self.rows(chosen)
        real = self.snapshots.future(rows, self.snapshots.horizon).real
        change = np.zeros(real.shape)
        change[real] = _UNIT_SEC * outputs
        return Forecast(change + self.snapshots.state.last_known_delay[rows, None])


def laplacians(times: Floats) -> Floats:
    """(graphs, nodes, nodes) from the nodes' times in seconds. Near ones have a heavy edge, and NaN has none."""
    weights = np.nan_to_num(np.exp(-np.abs(times[:, :, None] - times[:, None, :]) / _EDGE_SEC))
    return np.asarray(np.eye(times.shape[1], dtype=np.float32) * weights.sum(axis=2, keepdims=True) - weights)


class GraphNetwork(nn.Module):
    """Reads a Laplacian as an image, and gives the change of delay in minutes."""

    def __init__(self, nodes: int) -> None:
        super().__init__()
        self.image = nn.Sequential(nn.Conv2d(1, _CHANNELS, 2), nn.ReLU(), nn.Flatten())
        inputs = _CHANNELS * (nodes - 1) ** 2 + nodes + 1
        self.dense = nn.Sequential(
            nn.Linear(inputs, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, 1)
        )

    def forward(self, inputs: tuple[Tensor, Tensor]) -> Tensor:
        change: Tensor = self.dense(torch.cat([self.image(inputs[0]), inputs[1]], dim=1))
        return change[:, 0]


class AscendancyGraph(NeuralModel[AscendancyGraphSettings]):
    Settings = AscendancyGraphSettings
    presets: ClassVar = {"demo": {"targets_per_epoch": 100_000}}
    ragged = True
    streams = True

    def fit(self, training: Training) -> None:
        super().fit(latest_with_traffic(training, self.settings.days, self.settings.scope))

    def predict(self, snapshots: Snapshots) -> Forecast:
        return predict_with_traffic(super().predict, snapshots)

    def build(self) -> GraphNetwork:
        return GraphNetwork(1 + self.settings.trains)

    def examples(self, snapshots: Snapshots) -> Graphs:
        return Graphs(snapshots, self.settings)
