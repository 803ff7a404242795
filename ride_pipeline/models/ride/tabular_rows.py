"""Expanding a split's tabular features for a model that reads them many times."""

import numpy as np

from ride_pipeline.gold.arrays import Floats, Indices
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.training.examples import Examples, Nest

CACHE_BYTES = 768 << 20


class TabularRows(Examples):
    """The tabular features of a split, by row. They are cached if they fit in `CACHE_BYTES`, else expanded anew."""

    def __init__(self, snapshots: Snapshots, scaling: Scaling, columns: Indices) -> None:
        super().__init__(snapshots, scaling)
        self.columns = columns
        fits = snapshots.rows * len(columns) * np.float32().nbytes <= CACHE_BYTES
        self._cache = np.empty((snapshots.rows * fits, len(columns)), np.float32)
        self._known = np.zeros(len(self._cache), bool)

    def inputs(self, chosen: Indices) -> Nest:
        return self[chosen]

    def __getitem__(self, rows: Indices) -> Floats:
        if not len(self._cache):
            return self._expand(rows)
        if len(new := rows[~self._known[rows]]):
            self._cache[new] = self._expand(new)
            self._known[new] = True
        return np.take(self._cache, rows, axis=0)

    def _expand(self, rows: Indices) -> Floats:
        matrix = tabular.inputs(self.snapshots, rows, self.scaling)
        return matrix if len(self.columns) == matrix.shape[1] else np.take(matrix, self.columns, axis=1)
