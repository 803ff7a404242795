"""All trains around some snapshots, for a model that also looks at those that are not active."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import DAY, Array, moments, offsets
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, NEVER, Journeys
from ride_pipeline.gold.snapshots import Snapshots

REACH_SEC = DAY // 2  # how far before or after a snapshot all trains are there
_DAYS_AT_ONCE = 31


@dataclass(frozen=True)
class Traffic:
    """Like `Journeys`, without their routes, and in no particular order.

    `observed` holds the future too: an input may use only what was observed by its own snapshot.
    """

    # One value per journey.
    train_id: Array
    service_date: Array
    category: Array
    event_count: Array
    # One value per event.
    op_id: Array
    event_type: Array
    planned: Array
    observed: Array
    metres_on: Array  # to the next event; 0 where the way is unknown

    of_row: Array  # the journey of each row of the snapshots

    @classmethod
    def active(cls, snapshots: Snapshots) -> Self:
        """Only the journeys that are active at one of the snapshots."""
        used, of_row = np.unique(snapshots.state.journey, return_inverse=True)
        return cls._of(snapshots.journeys.take(used), of_row.astype(np.int32))

    @classmethod
    def around(cls, snapshots: Snapshots) -> Self:
        """The active journeys as the snapshots have them, and the others from silver."""
        parts = [cls.active(snapshots)]
        if not snapshots.rows:
            return parts[0]
        active = pd.MultiIndex.from_arrays([parts[0].service_date, parts[0].train_id])
        # A journey may run on into the day after its service day.
        first, last = (snapshots.times[0] - REACH_SEC) // DAY - 1, (snapshots.times[-1] + REACH_SEC) // DAY
        for start in range(first, last + 1, _DAYS_AT_ONCE):
            days = moments(DAY * np.array([start, min(start + _DAYS_AT_ONCE - 1, last)])).astype("datetime64[D]")
            found = snapshots.history.journeys(*days.tolist())
            others = active.get_indexer(pd.MultiIndex.from_arrays([found.service_date, found.train_id])) < 0
            parts.append(cls._of(found.take(np.flatnonzero(others)), np.zeros(0, np.int32)))
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    @classmethod
    def _of(cls, journeys: Journeys, of_row: Array) -> Self:
        # In whole metres, whose sums do not depend on what is summed before them.
        run = offsets(np.round(journeys.metres(journeys.route)).astype(np.int64))
        return cls(
            train_id=journeys.train_id,
            service_date=journeys.service_date,
            category=journeys.category,
            event_count=np.diff(journeys.first),
            op_id=journeys.op_id,
            event_type=journeys.event_type,
            planned=journeys.planned,
            observed=journeys.observed,
            metres_on=np.diff(run[journeys.first_step]).astype(np.int32),
            of_row=of_row,
        )

    def as_of(self, time: int) -> Self:
        """With nothing that was observed after `time`."""
        return replace(self, observed=np.where(self.observed > time, NEVER, self.observed))

    @cached_property
    def first(self) -> Array:
        """Each journey's first event."""
        return offsets(self.event_count)[:-1]

    @cached_property
    def last(self) -> Array:
        return np.asarray(self.first + self.event_count - 1)

    @cached_property
    def journey_of_event(self) -> Array:
        return np.repeat(np.arange(len(self.train_id), dtype=np.int32), self.event_count)

    @cached_property
    def begins_call(self) -> Array:
        """A call is a train's visit to a point: one event, or an arrival and the departure that follows it."""
        begins = np.ones(len(self.op_id), bool)
        begins[1:] = (self.event_type[:-1] != ARRIVAL) | (self.event_type[1:] != DEPARTURE)
        begins[1:] |= self.op_id[1:] != self.op_id[:-1]
        begins[self.first] = True
        return begins

    def delay(self, events: Array | slice) -> Array:
        """NaN where the event has not happened."""
        observed = self.observed[events]
        return np.where(observed == NEVER, np.nan, observed - self.planned[events])

    def trains_among(self, train_ids: Array | list[str]) -> Array:
        """The place of each journey's train number among these, or -1."""
        return np.asarray(pd.Index(train_ids, dtype=object).get_indexer(self.train_id))
