"""How features are scaled, with statistics from the training split."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby
from typing import Any, Self, TypeVar

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import Array, Floats, Seconds
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.runtime.threads import in_threads

T = TypeVar("T")

Statistics = dict[str, dict[str, float]]  # by feature: its mean and std, or its min and max


class Norm(Enum):
    NONE = (None, False)
    MINMAX = ("minmax", False)
    ZSCORE = ("zscore", False)
    SQRT_ZSCORE = ("zscore", True)

    def __init__(self, kind: str | None, sqrt: bool) -> None:
        self.kind, self.sqrt = kind, sqrt


@dataclass(frozen=True)
class Feature:
    name: str
    family: str
    norm: Norm = Norm.NONE


def names(features: Iterable[Feature]) -> list[str]:
    return [feature.name for feature in features]


def signed_sqrt(values: Array) -> Floats:
    return np.asarray(np.copysign(np.sqrt(np.abs(values)), values))


class Scaling:
    """A dataset's statistics. Features are on the last axis of what it scales."""

    def __init__(self, statistics: Statistics) -> None:
        self.statistics = statistics

    @classmethod
    def from_table(cls, table: pa.Table) -> "Scaling":
        rows = table.select(["name", "mean", "std", "min", "max"]).to_pylist()
        found = {row.pop("name"): {key: value for key, value in row.items() if value is not None} for row in rows}
        return cls({name: statistics for name, statistics in found.items() if statistics})

    def scale(self, values: Array, features: Sequence[Feature]) -> Floats:
        """Scale to float32. NaN, such as the weather at a point without a position, becomes 0."""
        shift, spread = self._shift_and_spread(features)
        minmax = np.array([feature.norm is Norm.MINMAX for feature in features])
        # A constant column is only centred for a z-score, and is 0 for min-max.
        factor = np.divide(1, spread, out=(~minmax).astype(np.float32), where=spread > 0)
        scaled = _rooted(values, features)
        scaled -= shift
        scaled *= factor
        if minmax.any():
            np.maximum(scaled, np.where(minmax, 0, -np.inf).astype(np.float32), out=scaled)
            np.minimum(scaled, np.where(minmax, 1, np.inf).astype(np.float32), out=scaled)
        scaled[np.isnan(scaled)] = 0
        return scaled

    def unscale(self, values: Floats, features: Sequence[Feature]) -> Seconds:
        """Undo `scale` for targets, which are all z-scores of a signed square root."""
        shift, spread = self._shift_and_spread(features)
        roots = values * np.where(spread > 0, spread, 1) + shift
        return np.asarray(roots * np.abs(roots))

    def _shift_and_spread(self, features: Sequence[Feature]) -> Floats:
        def of(feature: Feature) -> tuple[float, float]:
            if feature.norm is Norm.NONE:
                return 0, 1
            found = self.statistics[feature.name]
            return (found["min"], found["max"] - found["min"]) if "min" in found else (found["mean"], found["std"])

        return np.array([of(feature) for feature in features], np.float32).T.copy()


class Totals:
    """What the statistics of some groups of features follow from, without NaN, added up batch by batch."""

    def __init__(self, groups: Sequence[Sequence[Feature]]) -> None:
        self._groups = groups
        self._features = [feature for group in groups for feature in group if feature.norm is not Norm.NONE]
        count = len(self._features)
        self._sums, self._low, self._high = np.zeros((3, count)), np.full(count, np.inf), np.full(count, -np.inf)

    def add(self, unscaled: Callable[[T], Sequence[Array]], batches: Iterable[T]) -> Self:
        """`unscaled` gives a batch's array for each group."""

        def of_batch(batch: T) -> Floats:
            return np.hstack([_totals(*group) for group in zip(self._groups, unscaled(batch), strict=True)])

        for part in in_threads(of_batch, batches):
            self._sums = self._sums + part[:3]
            self._low, self._high = np.fmin(self._low, part[3]), np.fmax(self._high, part[4])
        return self

    def statistics(self) -> Statistics:
        count, total, squares = self._sums
        mean = total / np.maximum(count, 1)
        std = np.sqrt(np.maximum(squares - total * mean, 0) / np.maximum(count - 1, 1))
        low, high = np.where(count > 0, [self._low, self._high], 0)
        std[low == high] = 0  # exactly, whatever the rounding
        return {
            one.name: {"min": low[n], "max": high[n]} if one.norm is Norm.MINMAX else {"mean": mean[n], "std": std[n]}
            for n, one in enumerate(self._features)
        }


def statistics_of(
    groups: Sequence[Sequence[Feature]], unscaled: Callable[[T], Sequence[Array]], batches: Iterable[T]
) -> Statistics:
    return Totals(groups).add(unscaled, batches).statistics()


def _totals(features: Sequence[Feature], values: Array) -> Floats:
    """(5, scaled features): the count, sum, sum of squares, minimum and maximum of the known values."""
    scaled = [n for n, feature in enumerate(features) if feature.norm is not Norm.NONE]
    columns = values.reshape(-1, values.shape[-1]).T[scaled].astype(np.float64, order="C")
    for is_root, run in groupby(range(len(scaled)), lambda n: features[scaled[n]].norm.sqrt):
        if is_root:
            first, *others = run
            roots = columns[first : first + 1 + len(others)]
            np.copysign(np.sqrt(np.abs(roots)), roots, out=roots)
    low, high = columns.min(axis=1, initial=np.inf), columns.max(axis=1, initial=-np.inf)
    count = np.full(len(columns), columns.shape[1])
    for n in np.flatnonzero(np.isnan(low)):
        low[n], high[n] = np.fmin.reduce(columns[n], initial=np.inf), np.fmax.reduce(columns[n], initial=-np.inf)
        columns[n, unknown := np.flatnonzero(np.isnan(columns[n]))] = 0
        count[n] -= len(unknown)
    return np.stack([count, columns.sum(axis=1), np.einsum("ij,ij->i", columns, columns), low, high])


def describe(
    scaling: Scaling, profile: RailwayProfile, arrays: Mapping[str, tuple[Sequence[Feature], Floats]]
) -> pa.Table:
    """Make a dataset's table from the features of each of its arrays, and a scaled sample of it."""
    rows: list[dict[str, Any]] = []
    for array_name, (features, sample) in arrays.items():
        values = sample.reshape(-1, len(features)) if sample.size else np.zeros((1, len(features)))
        own = profile.feature_names(names(features))
        rows += [
            {"name": name, "array_name": array_name, "norm": feature.norm.kind, "sqrt": feature.norm.sqrt}
            | dict.fromkeys(("mean", "std", "min", "max"))
            | scaling.statistics.get(feature.name, {})
            | {"sample_min": float(low), "sample_max": float(high)}
            for name, feature, low, high in zip(own, features, values.min(axis=0), values.max(axis=0), strict=True)
        ]
    return pa.Table.from_pylist(rows)


def _rooted(values: Array, features: Sequence[Feature]) -> Floats:
    rooted = values.astype(np.float32)
    roots = [n for n, feature in enumerate(features) if feature.norm.sqrt]
    if len(roots) == len(features):
        return signed_sqrt(rooted)
    for column in roots:
        rooted[..., column] = signed_sqrt(rooted[..., column])
    return rooted
