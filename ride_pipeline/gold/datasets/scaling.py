"""How features are scaled, with statistics from the training split."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import Array, Floats, Seconds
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


class RunningStatistics:
    """Statistics of some features, gathered batch by batch. Unknown values are left out."""

    def __init__(self, features: Sequence[Feature]) -> None:
        self._columns = [n for n, feature in enumerate(features) if feature.norm is not Norm.NONE]
        self._features = [features[n] for n in self._columns]
        self._count, self._sum, self._squares = np.zeros((3, len(self._columns)))
        self._min, self._max = np.full(len(self._columns), np.inf), np.full(len(self._columns), -np.inf)

    def add(self, values: Array) -> None:
        columns = values.reshape(-1, values.shape[-1]).T[self._columns].astype(np.float64)
        roots = [feature.norm.sqrt for feature in self._features]
        columns[roots] = signed_sqrt(columns[roots])
        self._min = np.fmin(self._min, np.fmin.reduce(columns, axis=1, initial=np.inf))
        self._max = np.fmax(self._max, np.fmax.reduce(columns, axis=1, initial=-np.inf))
        unknown = np.isnan(columns)
        columns[unknown] = 0
        self._count += columns.shape[1] - np.count_nonzero(unknown, axis=1)
        self._sum += columns.sum(axis=1)
        self._squares += np.einsum("ij,ij->i", columns, columns)

    def merge(self, other: "RunningStatistics") -> None:
        self._min, self._max = np.fmin(self._min, other._min), np.fmax(self._max, other._max)
        self._count += other._count
        self._sum += other._sum
        self._squares += other._squares

    def statistics(self) -> Statistics:
        mean = self._sum / np.maximum(self._count, 1)
        std = np.sqrt(np.maximum(self._squares - self._sum * mean, 0) / np.maximum(self._count - 1, 1))
        low, high = np.where(self._count > 0, [self._min, self._max], 0)
        std[low == high] = 0  # exactly, whatever the rounding
        return {
            feature.name: {"min": low[n], "max": high[n]}
            if feature.norm is Norm.MINMAX
            else {"mean": mean[n], "std": std[n]}
            for n, feature in enumerate(self._features)
        }


def statistics_of(
    groups: Sequence[Sequence[Feature]], unscaled: Callable[[T], Sequence[Array]], batches: Iterable[T]
) -> Statistics:
    """Compute statistics over all batches. `unscaled` gives a batch's array for each group of features."""

    def of_batch(batch: T) -> list[RunningStatistics]:
        parts = [RunningStatistics(features) for features in groups]
        for part, values in zip(parts, unscaled(batch), strict=True):
            part.add(values)
        return parts

    totals = [RunningStatistics(features) for features in groups]
    for parts in in_threads(of_batch, batches):
        for total, part in zip(totals, parts, strict=True):
            total.merge(part)
    return {name: found for total in totals for name, found in total.statistics().items()}


def describe(scaling: Scaling, arrays: Mapping[str, tuple[Sequence[Feature], Floats]]) -> pa.Table:
    """Make a dataset's table from the features of each of its arrays, and a scaled sample of it."""
    rows: list[dict[str, Any]] = []
    for array_name, (features, sample) in arrays.items():
        values = sample.reshape(-1, len(features)) if sample.size else np.zeros((1, len(features)))
        rows += [
            {"name": feature.name, "array_name": array_name, "norm": feature.norm.kind, "sqrt": feature.norm.sqrt}
            | dict.fromkeys(("mean", "std", "min", "max"))
            | scaling.statistics.get(feature.name, {})
            | {"sample_min": float(low), "sample_max": float(high)}
            for feature, low, high in zip(features, values.min(axis=0), values.max(axis=0), strict=True)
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
