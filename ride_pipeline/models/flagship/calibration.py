"""Stretching the intervals until a tenth of the held-out targets lies beyond each end: split conformal prediction."""

import numpy as np

from ride_pipeline.gold.arrays import Floats, Mask, Seconds

_INSIDE = 0.9  # of each end
_FEWEST_TARGETS = 50
_LEAST_FACTOR = 0.1  # which keeps the forecast inside its interval


def calibrate(quantiles: Seconds, truth: Seconds, started: Mask) -> Floats:
    """Fit the interval factors, as (not started or started, low or high side).

    `quantiles` is (targets, 3): the low end, the forecast and the high end, in seconds like `truth`.
    """
    middle = quantiles[:, [1]]
    needed = (truth[:, None] - middle) / (quantiles[:, [0, 2]] - middle)
    groups = [needed[(started == flag) & ~np.isnan(truth)] for flag in (False, True)]
    factors = [np.quantile(group, _INSIDE, axis=0) if len(group) >= _FEWEST_TARGETS else [1, 1] for group in groups]
    return np.array(factors, float).clip(min=_LEAST_FACTOR)


def calibrated(quantiles: Seconds, started: Mask, factors: Floats) -> Seconds:
    """(targets, 3): the quantiles with their ends stretched by the factors."""
    middle = quantiles[:, 1]
    low, high = middle + (factors[started.astype(int)] * (quantiles[:, [0, 2]] - middle[:, None])).T
    return np.column_stack([low, middle, high])
