"""The L-shaped neighbourhood, and many small linear regressions solved at once."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import Floats, Ids, Indices, Times
from ride_pipeline.gold.history.index import TimetableIndex


def l_shape(station: Ids, train: Ids, planned: Times, p: int, q: int) -> Indices:
    """(cells, p + q): the `p` cells planned before each at its station, then its train's `q` before it. -1 for none."""
    by_station, by_train = (TimetableIndex(keys, planned, np.arange(len(planned))) for keys in (station, train))
    return np.hstack([by_station.preceding(p), by_train.preceding(q)])


@dataclass(frozen=True)
class Regressions:
    """A linear regression for each group of rows. Each has its own intercept, and groups may share their slopes."""

    intercepts: Floats  # by group
    slopes: Floats  # by group and input

    @classmethod
    def fit(cls, x: Floats, y: Floats, group: Indices, sharing: Indices) -> Self:
        """Fit `y` (rows) on `x` (rows, inputs) by least squares. Groups with equal `sharing` share their slopes."""
        groups, shared, inputs = len(sharing), sharing.max(initial=-1) + 1, x.shape[1]
        # Centring every column within its group leaves the slopes alone to solve for.
        rows, set_of_row = np.maximum(np.bincount(group, minlength=groups), 1), sharing[group]
        means = np.column_stack([np.bincount(group, column, groups) / rows for column in (*x.T, y)])
        centred = [column - mean[group] for column, mean in zip((*x.T, y), means.T, strict=True)]
        products = np.zeros((shared, inputs + 1, inputs + 1))
        for a, b in combinations_with_replacement(range(inputs + 1), 2):
            products[:, a, b] = products[:, b, a] = np.bincount(set_of_row, centred[a] * centred[b], shared)
        normal = products[:, :-1, :-1]
        tiny = 1e-9 + 1e-11 * np.trace(normal, axis1=1, axis2=2)  # for inputs that are constant, or the same
        slopes = np.linalg.solve(normal + tiny[:, None, None] * np.eye(inputs), products[:, :-1, -1:])[sharing, :, 0]
        return cls(means[:, -1] - (slopes * means[:, :-1]).sum(axis=1), slopes)

    def predict(self, x: Floats, group: Indices) -> Floats:
        return np.asarray(self.intercepts[group] + np.einsum("ri,ri->r", self.slopes[group], x))
