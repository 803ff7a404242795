"""Stretching the intervals until a tenth of the held-out targets lies beyond each end: split conformal prediction."""

import numpy as np

from ride_pipeline.gold.arrays import Array

_INSIDE = 0.9  # of each end
_FEWEST_TARGETS = 50
_LEAST_FACTOR = 0.1  # which keeps the forecast inside its interval


def calibrate(quantiles: Array, truth: Array, started: Array) -> Array:
    """Factors for the low and the high side: a line for trains that have not started, and one for the others.

    `quantiles` has a line for each target, with its low end, its forecast and its high end.
    """
    middle = quantiles[:, [1]]
    needed = (truth[:, None] - middle) / (quantiles[:, [0, 2]] - middle)
    groups = [needed[(started == flag) & ~np.isnan(truth)] for flag in (False, True)]
    factors = [np.quantile(group, _INSIDE, axis=0) if len(group) >= _FEWEST_TARGETS else [1, 1] for group in groups]
    return np.array(factors, float).clip(min=_LEAST_FACTOR)


def calibrated(quantiles: Array, started: Array, factors: Array) -> Array:
    middle = quantiles[:, 1]
    low, high = middle + (factors[started.astype(int)] * (quantiles[:, [0, 2]] - middle[:, None])).T
    return np.column_stack([low, middle, high])
