"""Events by key and time, for many look-ups at once, such as the last trains at a point before a moment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array, Counts, Floats, Ids, Indices, Times, offsets, ranges
from ride_pipeline.gold.journeys import NEVER, Journeys

NO_EVENT = -1
_TIME_BITS = 34


@dataclass(frozen=True)
class Matches:
    """The events that some look-ups found. Those of look-up `i` are `events[start[i]:stop[i]]`, in time order."""

    events: Indices  # ends in `NO_EVENT`
    start: Indices
    stop: Indices

    @property
    def count(self) -> Counts:
        return self.stop - self.start

    def last(self, count: int) -> Indices:
        """(look-ups, count): the latest events, latest first, padded with `NO_EVENT`."""
        ranks = np.arange(count)
        return self.events[np.where(ranks < self.count[:, None], self.stop[:, None] - 1 - ranks, -1)]

    def first(self, count: int) -> Indices:
        """(look-ups, count): the earliest events, padded with `NO_EVENT`."""
        ranks = np.arange(count)
        return self.events[np.where(ranks < self.count[:, None], self.start[:, None] + ranks, -1)]

    def distinct_last(self, count: int) -> tuple[Indices, Indices]:
        """The distinct rows of `last`, and each look-up's row among them. Successive snapshots share most rows."""
        row, distinct = pd.factorize(self.stop * (count + 1) + np.minimum(self.count, count))
        stop, found = np.divmod(distinct, count + 1)
        return Matches(self.events, stop - found, stop).last(count), row

    def pairs(self) -> tuple[Indices, Indices]:
        """Every match, as its look-up and its event."""
        return np.repeat(np.arange(len(self.start)), self.count), self.events[ranges(self.start, self.count)]

    def mean(self, values: Array) -> Floats:
        """Each look-up's mean of a column of integers, whose running sum is exact. NaN where it found nothing."""
        sums = offsets(values[self.events[:-1]])
        return np.asarray((sums[self.stop] - sums[self.start]) / np.where(self.count > 0, self.count, np.nan))


class _Index:
    """Events sorted by key, then time, then their own order. One key may stand for all."""

    def __init__(self, keys: Ids | int, times: Times, events: Indices) -> None:
        group, distinct = pd.factorize(np.broadcast_to(keys, times.shape)[events])
        packed = _packed(group, times[events])
        order = np.argsort(packed, kind="stable")
        self._keys, self._packed, self._events = pd.Index(distinct), packed[order], np.append(events[order], NO_EVENT)

    def _between(self, keys: Ids | int, after: Times, until: Times) -> Matches:
        group = self._keys.get_indexer(np.atleast_1d(keys))
        start, stop = (np.searchsorted(self._packed, _packed(group, time), side="right") for time in (after, until))
        return Matches(self._events, np.minimum(start, stop), stop)


class EventIndex(_Index):
    """An index of events by observed time. `keys` has a value for each event; `events` limits it to some."""

    def __init__(self, journeys: Journeys, keys: Ids | int, events: Indices | None = None) -> None:
        seen = journeys.observed != NEVER
        super().__init__(keys, journeys.observed, np.flatnonzero(seen) if events is None else events[seen[events]])

    def as_of(self, keys: Ids | int, now: Times, since: Times) -> Matches:
        """For each look-up, the events with its key that were observed after `since`, and never after `now`."""
        return self._between(keys, since, now)


class TimetableIndex(_Index):
    """An index of events by planned time. It holds no observed time, so it may look past a snapshot."""

    def between(self, keys: Ids | int, after: Times, until: Times) -> Matches:
        """For each look-up, the events with its key that are planned after `after`, and not after `until`."""
        return self._between(keys, after, until)

    def preceding(self, count: int) -> Indices:
        """(events, count): for each, those planned before it with its key, latest first, padded with `NO_EVENT`."""
        found = np.full((len(self._packed), count), NO_EVENT, np.int32)
        events, group = self._events[:-1], self._packed >> _TIME_BITS
        for back in range(1, count + 1):
            found[events[back:], back - 1] = np.where(group[:-back] == group[back:], events[:-back], NO_EVENT)
        return found


def values_at(values: Array, events: Indices) -> Floats:
    """A column's values at some events, and NaN at `NO_EVENT`."""
    return np.where(events == NO_EVENT, np.nan, values[events]) if len(values) else np.full(events.shape, np.nan)


def _packed(group: Indices, times: Times) -> Ids:
    """One number that sorts by both. The clip keeps a bound such as `NEVER` within its own group."""
    within = np.clip(times + np.int64(1 << 32), 0, (1 << _TIME_BITS) - 1)
    return np.asarray((group.astype(np.int64) << _TIME_BITS) + within)
