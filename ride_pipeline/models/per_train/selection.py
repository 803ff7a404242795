"""Fitting all of a train's models together, and choosing each one's hyperparameters by the bootstrap."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ride_pipeline.gold.arrays import Array, Counts, Floats, Indices, Seconds
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.models.per_train.records import Record
from ride_pipeline.models.per_train.settings import PerTrainSettings

_MOST_DEVIATIONS = 4  # an input beyond what a hundred days have shown says no more than one at their edge


@dataclass(frozen=True)
class RegressionBatch:
    """A stack of regressions, one for each of some stages of a train, on the same days."""

    x: Floats  # by stage, day and input; standardized
    y: Floats  # by stage, day and checkpoint ahead; centred and scaled
    outputs: Counts  # by stage, how many of those checkpoints exist
    copies: Counts  # how often each day was drawn
    queries: Floats  # by stage, query and input
    seeds: Array  # by stage


Learner = Callable[[RegressionBatch, Any], Floats]
"""Fits the batch at each point of its settings' grid, and forecasts (points, stages, queries, checkpoints)."""


class TrainModels:
    """The models for some stages of one train. Each forecasts how the delay changes up to `ahead` checkpoints on."""

    def __init__(
        self, record: Record, stages: Indices, ahead: int, learner: Learner, settings: PerTrainSettings, seed: int
    ) -> None:
        self._learner, self._settings = learner, settings
        self._seed = [seed, zlib.crc32(record.train_id.encode())]
        count = len(record.itinerary)
        self._seeds = np.random.SeedSequence(self._seed).generate_state(count)[stages]
        self._outputs = np.minimum(count - stages, ahead)

        x = record.inputs[:, stages].transpose(1, 0, 2).astype(np.float64)
        known = np.maximum(np.isfinite(x).sum(axis=1, keepdims=True), 1)
        self._mean = np.nansum(x, axis=1, keepdims=True) / known
        spread = np.sqrt(np.nansum((x - self._mean) ** 2, axis=1, keepdims=True) / known)
        self._spread = np.where(spread > 1e-6, spread, np.inf)  # an input that never varied counts for nothing
        self._x = self._standardized(x)

        self._changes = changes(record.delays, stages, ahead).transpose(1, 0, 2)
        self._centre = np.median(self._changes, axis=1, keepdims=True)
        y = self._changes - self._centre
        y = signed_sqrt(y) if settings.scaling == "sqrt" else y
        self._scale = np.sqrt((y**2).mean(axis=1, keepdims=True)) + 1e-9
        self._y = y / self._scale

    def select(self) -> Indices:
        """(stages, checkpoints ahead): choose the point of the grid with the least error on the days left out."""
        rng, days = np.random.default_rng(self._seed), self._x.shape[1]
        errors: Floats = np.zeros(())
        for _ in range(self._settings.resamples):
            copies = rng.multinomial(days, np.full(days, 1 / days))
            left_out = copies == 0
            wrong = np.abs(self._answers(copies, self._x[:, left_out]) - self._changes[:, left_out])
            errors = errors + wrong.sum(axis=2) / max(left_out.sum(), 1)
        return np.asarray(errors.argmin(axis=0), np.int32)

    def forecast(self, choices: Indices, queries: Floats) -> Seconds:
        """(stages, queries, checkpoints ahead): forecast the changes of delay in seconds."""
        answers = self._answers(np.ones(self._x.shape[1], np.int64), self._standardized(queries))
        return np.asarray(np.take_along_axis(answers, choices[None, :, None], axis=0)[0])

    def _standardized(self, x: Floats) -> Floats:
        return np.asarray(np.nan_to_num((x - self._mean) / self._spread).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS))

    def _answers(self, copies: Counts, queries: Floats) -> Seconds:
        drawn = copies > 0
        problem = RegressionBatch(
            self._x[:, drawn], self._y[:, drawn], self._outputs, copies[drawn], queries, self._seeds
        )
        y = self._learner(problem, self._settings) * self._scale
        return np.asarray(self._centre + (y * np.abs(y) if self._settings.scaling == "sqrt" else y))


def changes(delays: Seconds, stages: Indices, ahead: int) -> Seconds:
    """(days, stages, ahead): the delay at each checkpoint less that at the stage. The last repeats past the end."""
    coming = np.minimum(stages[:, None] + np.arange(ahead), delays.shape[1] - 1)
    current = np.where(stages > 0, delays[:, stages - 1], 0)
    return np.asarray(delays[:, coming] - current[:, :, None], np.float64)


def one_thread() -> Any:
    """Limit linear algebra to one core within a `with` block. On matrices this small, more threads only wait."""
    return threadpool_limits(1, user_api="blas")
