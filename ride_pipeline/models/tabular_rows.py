"""Expanding a split's tabular features for a model that reads them many times."""

import numpy as np

from ride_pipeline.gold import tabular
from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.scaling import Scaling
from ride_pipeline.gold.snapshots import Snapshots

KEPT_BYTES = 768 << 20


class TabularRows:
    """A split that fits in `KEPT_BYTES` has each row expanded once. A larger one is never held, but expanded anew."""

    def __init__(self, snapshots: Snapshots, scaling: Scaling) -> None:
        self.snapshots, self.scaling = snapshots, scaling
        fits = snapshots.rows * len(tabular.FEATURES) * np.float32().nbytes <= KEPT_BYTES
        self._kept = np.empty((snapshots.rows * fits, len(tabular.FEATURES)), np.float32)
        self._known = np.zeros(len(self._kept), bool)

    def __getitem__(self, rows: Array) -> Array:
        if not len(self._kept):
            return tabular.inputs(self.snapshots, rows, self.scaling)
        if len(new := rows[~self._known[rows]]):
            self._kept[new] = tabular.inputs(self.snapshots, new, self.scaling)
            self._known[new] = True
        return np.take(self._kept, rows, axis=0)
