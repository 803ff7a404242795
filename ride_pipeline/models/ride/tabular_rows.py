"""Expanding a split's tabular features for a model that reads them many times."""

import numpy as np

from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots

KEPT_BYTES = 768 << 20


class TabularRows:
    """A split that fits in `KEPT_BYTES` has each row expanded once. A larger one is never held, but expanded anew."""

    def __init__(self, snapshots: Snapshots, scaling: Scaling, columns: Array) -> None:
        self.snapshots, self.scaling, self.columns = snapshots, scaling, columns
        fits = snapshots.rows * len(columns) * np.float32().nbytes <= KEPT_BYTES
        self._kept = np.empty((snapshots.rows * fits, len(columns)), np.float32)
        self._known = np.zeros(len(self._kept), bool)

    def __getitem__(self, rows: Array) -> Array:
        if not len(self._kept):
            return self._expand(rows)
        if len(new := rows[~self._known[rows]]):
            self._kept[new] = self._expand(new)
            self._known[new] = True
        return np.take(self._kept, rows, axis=0)

    def _expand(self, rows: Array) -> Array:
        matrix = tabular.inputs(self.snapshots, rows, self.scaling)
        return matrix if len(self.columns) == matrix.shape[1] else np.take(matrix, self.columns, axis=1)
