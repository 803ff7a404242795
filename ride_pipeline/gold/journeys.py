"""Whole journeys as flat arrays, and the columns that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ride_pipeline.gold.arrays import (
    Counts,
    Dates,
    Floats,
    Ids,
    Indices,
    Mask,
    Seconds,
    Texts,
    Times,
    count_up_to,
    offsets,
    ranges,
)
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

ARRIVAL, DEPARTURE, PASSAGE = range(3)
EVENT_TYPES = ("A", "D", "P")

NEVER = 1 << 40  # the observed time of an event that has not happened
IDLE_SEC = 300  # a train is active this long before its planned start and after its end

# An item of a route is a directed link (twice its id, plus 1 if run from v to u) or one of these.
UNKNOWN, STOP = 0, -1

_PER_JOURNEY = ("train_id", "service_date", "relation", "category_name", "operator")
_PER_EVENT = ("op_id", "event_type", "arr_line", "dep_line", "planned", "observed")


@dataclass(frozen=True)
class Scope:
    """What a snapshot names as targets. The defaults are the benchmark's."""

    events: int = FUTURE_EVENTS  # ahead of each active train
    notice_sec: int = IDLE_SEC  # a train is active this long before its planned start


BENCHMARK = Scope()


def active_window(
    start_planned: Times, start_observed: Times, end_observed: Times, notice_sec: int = IDLE_SEC
) -> tuple[Times, Times]:
    """When trains are active: from the first of these times until just before the second."""
    return np.minimum(start_planned - notice_sec, start_observed), end_observed + IDLE_SEC


@dataclass(frozen=True)
class Journeys:
    """Journeys laid end to end, as a rule in row order: by service month, then train, then day.

    The events of journey `j` are `first[j]:first[j + 1]`. The way from event `e` to the next is
    `route[first_step[e]:first_step[e + 1]]`: one or more items, and none after a journey's last event.
    """

    # One value per journey.
    train_id: Texts
    service_date: Dates
    relation: pd.Categorical
    category_name: pd.Categorical  # missing for Infrabel, whose category is part of the relation
    operator: pd.Categorical
    first: Indices
    # One value per event.
    op_id: Ids
    event_type: Ids
    arr_line: pd.Categorical  # "" for none
    dep_line: pd.Categorical
    planned: Times
    observed: Times
    first_step: Indices

    route: Ids
    link_metres: Floats  # by link id
    profile: RailwayProfile
    origin: pd.Categorical | None = None  # per journey; only as `History.journeys` gives it, without routes
    scope: Scope = BENCHMARK

    def __len__(self) -> int:
        return len(self.train_id)

    @cached_property
    def last(self) -> Indices:
        """Each journey's last event."""
        return self.first[1:] - 1

    @cached_property
    def category(self) -> Ids:
        """Each journey's place in `profile.category_names`, or `OTHER_CATEGORY`."""
        return self.profile.category_codes(self.relation, self.category_name)

    @cached_property
    def of_main_operator(self) -> Mask:
        return np.asarray(self.operator == self.profile.main_operator)

    @cached_property
    def window(self) -> tuple[Times, Times]:
        start = self.first[:-1]
        return active_window(self.planned[start], self.observed[start], self.observed[self.last], self.scope.notice_sec)

    def keys(self) -> pd.MultiIndex:
        """What identifies each journey: its train, and its service day in days since 1970."""
        return pd.MultiIndex.from_arrays([self.train_id, self.service_date.astype(np.int64)])

    def train_index(self, train_ids: Texts | list[str]) -> Indices:
        """The place of each journey's train among these, or -1."""
        return np.asarray(pd.Index(train_ids, dtype=object).get_indexer(self.train_id))

    @cached_property
    def journey_of_event(self) -> Indices:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.first))

    @cached_property
    def is_first(self) -> Mask:
        return np.asarray(np.diff(self.journey_of_event, prepend=np.int32(-1)) != 0)

    @cached_property
    def is_last(self) -> Mask:
        return np.roll(self.is_first, -1)

    @property
    def points_around(self) -> tuple[Ids, Ids]:
        """For each event, the points of its journey's events before and after it. -1 for none."""
        return np.where(self.is_first, -1, np.roll(self.op_id, 1)), np.where(self.is_last, -1, np.roll(self.op_id, -1))

    @property
    def far_end(self) -> Ids:
        """For each event, the point that the train comes from; for a departure, the one it goes to. -1 for none."""
        before, after = self.points_around
        return np.where(self.event_type == DEPARTURE, after, before)

    @property
    def track(self) -> Ids:
        """For each event, a number shared by all that reach its point, or leave it, the same way on the same line."""
        leaving = self.event_type == DEPARTURE
        line = np.where(leaving, self.dep_line.codes, self.arr_line.codes)
        events = pd.DataFrame({"point": self.op_id, "leaving": leaving, "far_end": self.far_end, "line": line})
        return np.asarray(events.groupby(list(events), sort=False).ngroup(), np.int64)

    @property
    def begins_call(self) -> Mask:
        """For each event, whether it begins a call: one event at a point, or an arrival and the departure after it."""
        after_arrival = (np.roll(self.event_type, 1) == ARRIVAL) & (self.points_around[0] == self.op_id)
        return np.asarray(~after_arrival | (self.event_type != DEPARTURE))

    def delays(self, events: Indices | slice = slice(None)) -> Floats:
        """The delays at these events in seconds, and NaN where one has not happened."""
        observed = self.observed[events]
        return np.where(observed == NEVER, np.nan, (observed - self.planned[events]).astype(np.float32))

    def progress(self, journey: Indices, now: Times) -> tuple[Counts, Seconds, Times]:
        """For each journey at its moment: the events passed, the last known delay, and the next planned time."""
        first, last = self.first[journey], self.last[journey]
        passed = count_up_to(self.observed, first, last + 1, now)
        previous = np.maximum(first + passed - 1, first)
        delay = np.where(passed > 0, self.observed[previous] - self.planned[previous], 0)
        next_planned = self.planned[np.minimum(first + passed, last)] + IDLE_SEC * (first + passed > last)
        return passed, np.maximum(delay, now - next_planned), next_planned  # the next event cannot lie in the past

    def metres(self, steps: Ids) -> Floats:
        """The length of route items; 0 for a stop or an unknown way."""
        return np.where(steps > 0, self.link_metres[np.maximum(steps, 0) >> 1], 0.0)

    def active(self, times: Times) -> Indices:
        """The journeys that are active at one or more of these ascending times."""
        appears, disappears = self.window
        return np.flatnonzero(np.searchsorted(times, appears) < np.searchsorted(times, disappears))

    def active_at(self, times: Times) -> Self:
        return self.take(self.active(times))

    def as_of(self, time: int) -> Self:
        """A copy with nothing that was observed after `time`."""
        return replace(self, observed=np.where(self.observed > time, NEVER, self.observed))

    def without_routes(self) -> Self:
        return replace(self, first_step=np.zeros_like(self.first_step), route=self.route[:0])

    def known_at(self, time: int) -> Self:
        """A copy with only the trains that have been active by `time`, each up to its last target then."""
        begun = np.flatnonzero(self.window[0] <= time)
        passed = count_up_to(self.observed, self.first[begun], self.first[begun + 1], np.array(time))
        return self.take(begun, passed + self.scope.events).as_of(time)

    def is_named(self, events: Indices, now: Times) -> Mask:
        """Whether each event had happened by its `now`, or was then a target before its train's last one.

        Of a last target it is not known where the train goes on to, or whether it ends there.
        """
        journey, earlier = self.journey_of_event[events], events - (self.scope.events - 1)
        near = (earlier < self.first[journey]) | (self.observed[np.maximum(earlier, 0)] <= now)
        return np.asarray(near & (self.window[0][journey] <= now))

    def take(self, chosen: Indices, most_events: Counts | None = None) -> Self:
        """Copy some journeys: whole, or each up to its `most_events`."""
        start, stop = self.first[chosen], self.first[chosen + 1]
        stop = stop if most_events is None else np.minimum(stop, start + most_events)
        events = ranges(start, stop - start)
        steps = ranges(self.first_step[start], self.first_step[stop - 1] - self.first_step[start])
        counts = self.first_step[events + 1] - self.first_step[events]
        counts[np.cumsum(stop - start) - 1] = 0
        return replace(
            self,
            **{name: getattr(self, name)[chosen] for name in _PER_JOURNEY},
            **{name: getattr(self, name)[events] for name in _PER_EVENT},
            first=offsets(stop - start),
            first_step=offsets(counts),
            route=self.route[steps],
            origin=None if self.origin is None else self.origin[chosen],
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = {name: [getattr(part, name) for part in parts] for name in (*_PER_JOURNEY, *_PER_EVENT, "route")}
        return cls(
            **{name: _concatenate(column) for name, column in columns.items()},
            first=offsets(np.concatenate([np.diff(part.first) for part in parts])),
            first_step=offsets(np.concatenate([np.diff(part.first_step).astype(np.int32) for part in parts])),
            link_metres=max((part.link_metres for part in parts), key=len),  # a later network only adds links
            profile=parts[0].profile,
            scope=parts[0].scope,
        )


def _concatenate(parts: list[Any]) -> Any:
    if not isinstance(parts[0], pd.Categorical):
        return np.concatenate(parts)
    # The categories of an empty column have no type.
    return union_categoricals([part.rename_categories(part.categories.astype("str")) for part in parts])
