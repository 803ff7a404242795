"""The named columns that features are gathered in."""

from collections.abc import Collection, Iterable
from typing import Literal, get_args

import numpy as np

from ride_pipeline.gold.arrays import Array, Floats

Family = Literal[
    "calendar", "own-runs", "last-trains", "neighbours", "inbound", "headways", "congestion", "names", "conflicts"
]
FAMILIES = get_args(Family)  # those that can be left out; `journey` cannot
MINUTE = 60

Columns = Array | tuple[Array, Iterable[object]]  # a column, or a matrix with a suffix for each of its columns' names


class FeatureTable:
    """Features with their names and families, each brought to about unit size. NaN stands for unknown."""

    def __init__(self, without: Collection[str]) -> None:
        self._without = without
        self._columns: list[Floats] = []
        self.names: list[str] = []
        self.families: list[str] = []

    def add(self, family: str, prefix: str = "", /, **features: Columns) -> None:
        for name, found in () if family in self._without else features.items():
            values, suffixes = found if isinstance(found, tuple) else (found, [""])
            names = [f"{prefix}_{name}_{suffix}".strip("_") for suffix in suffixes]
            self._columns.append(values.T.reshape(len(names), len(values)).astype(np.float16))
            self.names += names
            self.families += [family] * len(names)

    def add_seconds(self, family: str, prefix: str = "", /, **features: Columns) -> None:
        """Add durations as `asinh(minutes)`, which is linear within a minute and logarithmic beyond."""
        for name, found in features.items():
            values, suffixes = found if isinstance(found, tuple) else (found, [""])
            scaled = np.arcsinh(values.astype(np.float32) / MINUTE), [f"{suffix}_sec".strip("_") for suffix in suffixes]
            self.add(family, prefix, **{name: scaled})

    def matrix(self) -> Floats:
        """(rows, features) in float16."""
        return np.ascontiguousarray(np.concatenate(self._columns).T)


def quantiles(values: Array, levels: dict[str, float]) -> Floats:
    """(rows, levels): each row's quantiles, leaving out NaN. NumPy's `nanquantile` loops over the rows in Python."""
    ordered = np.sort(values.astype(np.float32), axis=1)
    place = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0) * np.array([*levels.values()])
    below, above = (np.take_along_axis(ordered, side(place).astype(int), axis=1) for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1), np.float32)
