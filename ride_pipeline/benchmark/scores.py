"""The evaluator: errors in seconds over all real targets, and the paper's two breakdowns."""

from typing import Any

import numpy as np
from pydantic import BaseModel, SerializerFunctionWrapHandler, model_serializer

from ride_pipeline.benchmark.bootstrap import DailyErrors, mae_interval
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Floats, Indices, Mask, Seconds, batches
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast
from ride_pipeline.runtime.progress import progress

# Where one bin ends and the next begins, in minutes. A bin holds its lower edge.
HORIZON_EDGES = (5, 10, 15, 20, 25, 30, 35, 40, 45)
CHANGE_EDGES = (-5, -2, -1, -0.5, 0, 0.5, 1, 2, 5, 10)
HORIZONS = (*map("{}:{}".format, (0, *HORIZON_EDGES), HORIZON_EDGES), f"{HORIZON_EDGES[-1]}+")
CHANGES = (f"<{CHANGE_EDGES[0]}", *map("{}:{}".format, CHANGE_EDGES, CHANGE_EDGES[1:]), f"{CHANGE_EDGES[-1]}+")

QUANTILES = (0.1, 0.9)  # the ends of the 80% interval
ROWS_AT_ONCE = 1 << 16


class Errors(BaseModel):
    """The errors of one bin of targets, in seconds, or None if it is empty."""

    mae: float | None
    rmse: float | None
    targets: int


class Interval(BaseModel):
    coverage: float  # the share of targets within it, ends included
    width: float
    pinball: float  # the mean of the two ends' quantile losses
    coverage_by_horizon: dict[str, float] = {}

    @model_serializer(mode="wrap")
    def _as_stored(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A run of the first release has no coverage by horizon, and shows as it did."""
        return {name: value for name, value in serialize(self).items() if value != {}}


class Scores(BaseModel):
    mae: float
    rmse: float
    targets: int
    under_way: Errors  # trains that have passed at least one event
    not_started: Errors
    by_horizon: dict[str, Errors]
    by_delay_change: dict[str, Errors]
    interval: Interval | None
    fallback_share: float | None  # of the targets, from a model that can fall back on the last known delay
    mae_interval: tuple[float, float] | None = None  # 95%, from resampling whole days; none for a single day
    daily: DailyErrors | None = None  # the first release kept none


def score(snapshots: Snapshots, forecast: Forecast) -> Scores:
    """Score a forecast of any snapshots. Slots past a journey's end are ignored."""
    started, horizon, change = _Bins(2), _Bins(len(HORIZONS)), _Bins(len(CHANGES))
    days, day_of_snapshot = np.unique(snapshots.times // DAY, return_inverse=True)
    daily, interval_sums, fallbacks = _Bins(len(days) * len(HORIZONS)), np.zeros(3), 0
    covered = np.zeros(len(HORIZONS))
    for rows in progress(list(batches(snapshots.rows, ROWS_AT_ONCE)), "Scoring"):
        targets = snapshots.targets(rows)
        row, slot = np.nonzero(targets.valid)
        truth, cells = targets.delay[row, slot].astype(np.float64), (rows[row], slot)
        error = forecast.delay[cells] - truth
        started.add(snapshots.state.passed[rows[row]] > 0, error)
        horizon.add(ahead := np.digitize(targets.horizon[row, slot] / 60, HORIZON_EDGES), error)
        daily.add(day_of_snapshot[snapshots.state.snapshot[rows[row]]] * len(HORIZONS) + ahead, error)
        change.add(np.digitize((truth - snapshots.state.last_known_delay[rows[row]]) / 60, CHANGE_EDGES), error)
        if forecast.low is not None and forecast.high is not None:
            interval_sums += _interval_sums(truth, forecast.low[cells], forecast.high[cells])
            covered += np.bincount(
                ahead, (forecast.low[cells] <= truth) & (truth <= forecast.high[cells]), len(covered)
            )
        if forecast.fallback is not None:
            fallbacks += int(np.count_nonzero(forecast.fallback[cells]))

    overall = _errors(started.sums.sum(axis=1))
    if not overall.targets:
        raise RideError("These snapshots have no event to forecast. Give the tier more snapshots in ride.toml.")
    not_started, under_way = started.errors()
    coverage, width, pinball = interval_sums / overall.targets
    counts = horizon.sums[0]
    shares = {name: float(hits / count) for name, hits, count in zip(HORIZONS, covered, counts, strict=True) if count}
    interval = Interval(coverage=coverage, width=width, pinball=pinball, coverage_by_horizon=shares)
    by_day = DailyErrors.of(days, *daily.sums[:2].reshape(2, len(days), -1))
    return Scores(
        **overall.model_dump(),
        under_way=under_way,
        not_started=not_started,
        by_horizon=dict(zip(HORIZONS, horizon.errors(), strict=True)),
        by_delay_change=dict(zip(CHANGES, change.errors(), strict=True)),
        interval=None if forecast.low is None else interval,
        fallback_share=None if forecast.fallback is None else fallbacks / overall.targets,
        mae_interval=mae_interval(by_day),
        daily=by_day,
    )


class _Bins:
    """Sums the number of targets, their absolute errors and their squared errors, by bin."""

    def __init__(self, count: int) -> None:
        self.sums = np.zeros((3, count))

    def add(self, bins: Indices | Mask, error: Seconds) -> None:
        self.sums += [np.bincount(bins, weights, self.sums.shape[1]) for weights in (None, np.abs(error), error**2)]

    def errors(self) -> list[Errors]:
        return [_errors(sums) for sums in self.sums.T]


def _errors(sums: Floats) -> Errors:
    count, absolute, squared = sums
    if not count:
        return Errors(mae=None, rmse=None, targets=0)
    return Errors(mae=absolute / count, rmse=np.sqrt(squared / count), targets=int(count))


def _interval_sums(truth: Seconds, low: Seconds, high: Seconds) -> Floats:
    """Sum the targets covered, the widths and the pinball losses."""
    losses = [
        np.maximum(quantile * (truth - end), (quantile - 1) * (truth - end)).sum()
        for quantile, end in zip(QUANTILES, (low, high), strict=True)
    ]
    return np.array([((low <= truth) & (truth <= high)).sum(), (high.astype(np.float64) - low).sum(), np.mean(losses)])
