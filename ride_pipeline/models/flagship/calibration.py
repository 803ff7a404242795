"""What held-out snapshots decide: how forecasts are rounded, and how far the intervals are stretched."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from ride_pipeline.gold.arrays import Floats, Indices, Mask, Seconds
from ride_pipeline.models.flagship.feature_batch import FeatureBatch

COVERAGE = 0.8

_RANK_EDGES = np.array([1, 3, 8])  # of the groups of events ahead that have factors of their own
_STEPS_SEC = (0, 30, 60)
_REACHES_SEC = (0, 1, 2, 4, 8, 16)
_FEWEST_TARGETS = 50
_LEAST_FACTOR = 0.1  # which keeps the forecast inside its interval


@dataclass(frozen=True)
class Calibration:
    """Quantiles are (slots, 3) changes of delay in seconds: the low end, the forecast and the high end."""

    factors: Floats  # (groups, 2): for the low and the high side. Trains that have not started come first
    step_sec: int = 0  # delays are rounded to this, as in a feed of whole minutes
    reach_sec: int = 0  # a forecast this near to no change, or to being on time, is exactly that

    @classmethod
    def fit(cls, quantiles: Seconds, features: FeatureBatch) -> Self:
        """Choose the rounding with the least error, and then the factors, by split conformal prediction."""
        truth, known = features.change, ~np.isnan(features.change)
        unstretched = np.ones((2 * (len(_RANK_EDGES) + 1), 2))
        best = min(
            (cls(unstretched, *rounding) for rounding in product(_STEPS_SEC, _REACHES_SEC)),
            key=lambda one: np.abs(one.rounded(quantiles[:, 1], features) - truth)[known].sum(),
        )
        groups = np.where(known, best.groups(features), -1)
        best = replace(best, factors=side_factors(best.apply(quantiles, features), truth, groups, len(unstretched)))
        # Where most delays equal the forecast, no factor leaves a tenth beyond an end. The rest makes up for that.
        return replace(best, factors=best.factors * overall_factor(misses(best.apply(quantiles, features), truth)))

    def apply(self, quantiles: Seconds, features: FeatureBatch, factor: Floats | float = 1) -> Seconds:
        """Round the forecasts, and stretch the intervals by their group's factors and by `factor`."""
        middle = self.rounded(quantiles[:, 1], features)
        sides = np.column_stack([np.minimum(quantiles[:, 0], middle - 1), np.maximum(quantiles[:, 2], middle + 1)])
        low, high = middle + factor * (self.factors[self.groups(features)] * (sides - middle[:, None])).T
        return np.column_stack([low, middle, high])

    def rounded(self, change: Seconds, features: FeatureBatch) -> Seconds:
        if not self.step_sec and not self.reach_sec:
            return change
        on_time = features.anchors[:, 0]
        found = np.round((change - on_time) / self.step_sec) * self.step_sec + on_time if self.step_sec else change
        found = np.where(np.abs(change - on_time) < self.reach_sec, on_time, found)
        return np.where(np.abs(change) < self.reach_sec, 0, found)

    def groups(self, features: FeatureBatch) -> Indices:
        by_rank = len(self.factors) // 2  # the first release has 1
        rank_group = np.searchsorted(_RANK_EDGES[: by_rank - 1], features.rank, side="right")
        return np.asarray(np.repeat(features.started, features.slots) * by_rank + rank_group)


def side_factors(quantiles: Seconds, truth: Seconds, groups: Indices, count: int) -> Floats:
    """(count, 2): for each group, the stretch of each side that leaves a tenth of the targets beyond it."""
    middle = quantiles[:, [1]]
    needed = (truth[:, None] - middle) / (quantiles[:, [0, 2]] - middle)

    def of_group(chosen: Mask) -> Floats:
        return (
            np.quantile(needed[chosen], (1 + COVERAGE) / 2, axis=0) if chosen.sum() >= _FEWEST_TARGETS else np.ones(2)
        )

    return np.array([of_group(groups == group) for group in range(count)]).clip(min=_LEAST_FACTOR)


def misses(quantiles: Seconds, truth: Seconds) -> Floats:
    """For each known target, the factor by which its interval would just hold it."""
    middle = quantiles[:, [1]]
    return np.asarray(((truth[:, None] - middle) / (quantiles[:, [0, 2]] - middle)).max(axis=1)[~np.isnan(truth)])


def overall_factor(needed: Floats, weights: Floats | None = None) -> float:
    """The factor with which intervals that had these `misses` would have held 80% of their targets."""
    if len(needed) < _FEWEST_TARGETS:
        return 1.0
    method: Any = "linear" if weights is None else "inverted_cdf"  # the only one that takes weights
    return max(float(np.quantile(needed, COVERAGE, method=method, weights=weights)), _LEAST_FACTOR)
