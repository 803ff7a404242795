"""The L-shaped neighbourhood, and many small linear regressions solved at once."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import Array


def l_shape(station: Array, train: Array, planned: Array, p: int, q: int) -> Array:
    """For each cell, the `p` planned before it at its station, then its train's `q` before it. -1 for none."""
    near = np.full((len(planned), p + q), -1, np.int32)
    for group, arm in ((station, near[:, :p]), (train, near[:, p:])):
        order = np.lexsort((planned, group))
        for back in range(1, arm.shape[1] + 1):
            earlier, later = order[:-back], order[back:]
            arm[later, back - 1] = np.where(group[earlier] == group[later], earlier, -1)
    return near


@dataclass(frozen=True)
class Regressions:
    """Each group of rows has its own intercept. Groups may share their slopes."""

    intercepts: Array  # by group
    slopes: Array  # by group and input

    @classmethod
    def fit(cls, x: Array, y: Array, group: Array, sharing: Array) -> Self:
        """By least squares. `sharing` has a number for each group, equal where slopes are shared."""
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

    def predict(self, x: Array, group: Array) -> Array:
        return np.asarray(self.intercepts[group] + np.einsum("ri,ri->r", self.slopes[group], x))
