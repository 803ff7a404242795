"""95% intervals of an MAE, and of the gap between two, from resampling whole days.

The errors of one day are alike, so the days are the independent sample, not the targets.
"""

from collections.abc import Sequence
from datetime import date
from functools import cache
from statistics import NormalDist
from typing import Self

import numpy as np
from pydantic import BaseModel

from ride_pipeline.gold.arrays import Counts, Floats

FEW_DAYS = 6  # with fewer, even the range from the best day to the worst holds the truth less than 95% of the time

_RESAMPLES = 10_000
_TAIL = 0.025


class DailyErrors(BaseModel):
    """For each day with a target, and each horizon bin: the number of targets, and the sum of their absolute errors."""

    days: list[date]
    targets: list[list[int]]
    absolute: list[list[float]]

    @classmethod
    def of(cls, days: Counts, targets: Floats, absolute: Floats) -> Self:
        """`days` count from 1970, and the other two are (days, bins)."""
        kept = targets.sum(axis=1) > 0
        dates = days[kept].astype("datetime64[D]").tolist()
        return cls(days=dates, targets=targets[kept].astype(int).tolist(), absolute=absolute[kept].tolist())

    @classmethod
    def mean(cls, seeds: Sequence[Self]) -> Self | None:
        """Average the errors of several runs on the same targets."""
        if not seeds:
            return None
        return seeds[0].model_copy(update={"absolute": np.mean([seed.absolute for seed in seeds], axis=0).tolist()})


def mae_interval(errors: DailyErrors) -> tuple[float, float] | None:
    return _ratio_interval(np.sum(errors.absolute, axis=1), np.sum(errors.targets, axis=1))


def gap_interval(one: DailyErrors, other: DailyErrors, horizon: int | None = None) -> tuple[float, float] | None:
    """The interval of one's MAE less the other's, overall or in one horizon bin. Both get the same resampled days."""
    if (one.days, one.targets) != (other.days, other.targets):
        return None
    bins = slice(None) if horizon is None else slice(horizon, horizon + 1)
    gaps = np.subtract(one.absolute, other.absolute)
    return _ratio_interval(gaps[:, bins].sum(axis=1), np.array(one.targets)[:, bins].sum(axis=1))


def _ratio_interval(sums: Floats, counts: Counts) -> tuple[float, float] | None:
    sums, counts = sums[counts > 0], counts[counts > 0]
    if len(counts) < 2:
        return None
    weights, tail = _resampling(len(counts))
    low, high = np.quantile(weights @ sums / (weights @ counts), [tail, 1 - tail])
    return float(low), float(high)


@cache
def _resampling(days: int) -> tuple[Floats, float]:
    """How often each day is drawn, as (resamples, days), and the share to cut off at each end.

    Plain percentiles are too narrow on few days. These are the expanded ones of Hesterberg (2015), section 5.3.
    """
    from scipy.special import stdtrit  # slow to import

    weights = np.random.default_rng(0).multinomial(days, np.full(days, 1 / days), _RESAMPLES).astype(float)
    return weights, NormalDist().cdf(np.sqrt(days / (days - 1)) * stdtrit(days - 1, _TAIL))
