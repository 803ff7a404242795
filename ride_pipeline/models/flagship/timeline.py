"""Looking up the events with a given key in a span of time, for many keys and spans at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array, offsets

NO_EVENT = -1
_TIME_BITS = 34


class Timeline:
    """The `chosen` events, by key and then by time."""

    def __init__(self, keys: Array, times: Array, chosen: Array) -> None:
        group, distinct = pd.factorize(keys[chosen])
        self._keys = pd.Index(distinct)
        places = (group << _TIME_BITS) + times[chosen]
        order = np.argsort(places, kind="stable")
        self._places, self.events = places[order], np.append(chosen[order], NO_EVENT)

    def between(self, keys: Array, after: Array, until: Array) -> "Spans":
        group = self._keys.get_indexer(keys).astype(np.int64) << _TIME_BITS
        start, stop = (np.searchsorted(self._places, group + time, side="right") for time in (after, until))
        return Spans(self.events, np.minimum(start, stop), stop)


@dataclass(frozen=True)
class Spans:
    """For each look-up, the events `events[start:stop]`."""

    events: Array
    start: Array
    stop: Array

    @cached_property
    def count(self) -> Array:
        return np.asarray(self.stop - self.start)

    def last(self, count: int) -> Array:
        """A row per look-up, the latest event first, filled up with `NO_EVENT`."""
        ranks = np.arange(count)
        return np.asarray(self.events[np.where(ranks < self.count[:, None], self.stop[:, None] - 1 - ranks, -1)])

    def first(self, count: int) -> Array:
        ranks = np.arange(count)
        return np.asarray(self.events[np.where(ranks < self.count[:, None], self.start[:, None] + ranks, -1)])

    def distinct_last(self, count: int) -> tuple[Array, Array]:
        """`last` without its repeats, and each look-up's row in that. Successive snapshots share most rows."""
        row, distinct = pd.factorize(self.stop * (count + 1) + np.minimum(self.count, count))
        stop, found = np.divmod(distinct, count + 1)
        return Spans(self.events, stop - found, stop).last(count), row

    def mean(self, values: Array) -> Array:
        """Of whole numbers, whose running sum is exact whatever came before. NaN for an empty span."""
        sums = offsets(values[self.events[:-1]])
        return np.asarray((sums[self.stop] - sums[self.start]) / np.where(self.count > 0, self.count, np.nan))


def values_at(values: Array, events: Array) -> Array:
    """NaN for `NO_EVENT`."""
    return np.where(events == NO_EVENT, np.nan, values[events]) if len(values) else np.full(events.shape, np.nan)


def quantiles(values: Array, levels: tuple[float, ...]) -> Array:
    """Of each row, leaving out NaN. NumPy's own function for this loops over the rows in Python."""
    ordered = np.sort(values.astype(np.float32), axis=1)
    place = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0) * np.array(levels)
    below, above = (np.take_along_axis(ordered, side(place).astype(int), axis=1) for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1), np.float32)
