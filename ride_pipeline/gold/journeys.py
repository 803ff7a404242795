"""Whole journeys as flat arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array, offsets, ranges

ARRIVAL, DEPARTURE, PASSAGE = range(3)
EVENT_TYPES = ("A", "D", "P")
CATEGORIES = ("CHARTER", "EURST", "EXTRA", "IC", "ICE", "INT", "L", "P", "S", "TGV", "THAL", "nan")
OTHER_CATEGORY = len(CATEGORIES)

NEVER = 1 << 40  # the observed time of an event that has not happened
IDLE_SEC = 300  # a train is active this long before its planned start and after its end

# An item of a route is a directed link (twice its id, plus 1 if run from v to u) or one of these.
UNKNOWN, STOP = 0, -1


def active_window(start_planned: Array, start_observed: Array, end_observed: Array) -> tuple[Array, Array]:
    """A train is active from the first of these times until just before the second."""
    return np.minimum(start_planned - IDLE_SEC, start_observed), end_observed + IDLE_SEC


@dataclass(frozen=True)
class Journeys:
    """Journeys in row order: by service month, then train, then day. Times are in `arrays.seconds`.

    The events of journey `j` are `first[j]:first[j + 1]`. The way from event `e` to the next is
    `route[first_step[e]:first_step[e + 1]]`: one or more items, and none after a journey's last event.
    """

    # One value per journey.
    train_id: Array
    service_date: Array
    relation: pd.Categorical
    operator: pd.Categorical
    first: Array
    # One value per event.
    op_id: Array
    event_type: Array
    arr_line: pd.Categorical  # "" for none
    dep_line: pd.Categorical
    planned: Array
    observed: Array
    first_step: Array

    route: Array
    link_metres: Array  # by link id

    def __len__(self) -> int:
        return len(self.train_id)

    @cached_property
    def last(self) -> Array:
        """Each journey's last event."""
        return self.first[1:] - 1

    @cached_property
    def journey_of_event(self) -> Array:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.first))

    @cached_property
    def category(self) -> Array:
        """Each journey's place in `CATEGORIES`, or `OTHER_CATEGORY`."""
        names = ["S" if name.startswith("S") else name.split(" ")[0] for name in [*self.relation.categories, "nan"]]
        codes = [CATEGORIES.index(name) if name in CATEGORIES else OTHER_CATEGORY for name in names]
        return np.asarray(np.array(codes, np.int8)[self.relation.codes])  # no relation is -1, and so the last

    @cached_property
    def is_sncb(self) -> Array:
        return np.asarray(self.operator == "SNCB/NMBS")

    @cached_property
    def window(self) -> tuple[Array, Array]:
        start = self.first[:-1]
        return active_window(self.planned[start], self.observed[start], self.observed[self.last])

    def metres(self, steps: Array) -> Array:
        """The length of route items; 0 for a stop or an unknown way."""
        return np.where(steps > 0, self.link_metres[np.maximum(steps, 0) >> 1], 0.0)

    def active(self, times: Array) -> Array:
        """The numbers of those that are active at one or more of these ascending times."""
        appears, disappears = self.window
        return np.flatnonzero(np.searchsorted(times, appears) < np.searchsorted(times, disappears))

    def active_at(self, times: Array) -> Self:
        return self.take(self.active(times))

    def as_of(self, time: int) -> Self:
        """With nothing that was observed after `time`."""
        return replace(self, observed=np.where(self.observed > time, NEVER, self.observed))

    def take(self, chosen: Array) -> Self:
        start, stop = self.first[chosen], self.first[chosen + 1]
        events = ranges(start, stop - start)
        steps = ranges(self.first_step[start], self.first_step[stop] - self.first_step[start])
        return replace(
            self,
            **{name: getattr(self, name)[chosen] for name in ("train_id", "service_date", "relation", "operator")},
            **{
                name: getattr(self, name)[events]
                for name in ("op_id", "event_type", "arr_line", "dep_line", "planned", "observed")
            },
            first=offsets(stop - start),
            first_step=offsets(self.first_step[events + 1] - self.first_step[events]),
            route=self.route[steps],
        )
