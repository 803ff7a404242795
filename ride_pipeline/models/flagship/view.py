"""The trains to forecast, and the table that their features are gathered in."""

from collections.abc import Collection

import numpy as np

from ride_pipeline.gold.arrays import Array, offsets, ranges
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.flagship.events import Events
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

MINUTE = 60


def events_ahead(snapshots: Snapshots, rows: Array | slice) -> Array:
    state, first = snapshots.state, snapshots.journeys.first
    return np.asarray(first[state.journey[rows] + 1] - first[state.journey[rows]] - state.passed[rows])


class View:
    """The rows of some whole snapshots that have an event ahead, and their slots: one for each such event, up to 15."""

    def __init__(self, snapshots: Snapshots, events: Events, chosen: Array) -> None:
        self.events = events
        rows = snapshots.rows_of(chosen)
        self.rows = rows = rows[events_ahead(snapshots, rows) > 0]
        self.ahead = events_ahead(snapshots, rows)
        self.now, self.snapshot = snapshots.now(rows), snapshots.state.snapshot[rows]
        self.journey, self.passed = snapshots.state.journey[rows], snapshots.state.passed[rows]
        self.delay = snapshots.state.last_known_delay[rows].astype(np.int64)
        self.category, self.start = snapshots.journeys.category[self.journey], events.first[self.journey]
        self.next = self.start + self.passed
        self.overdue = self.now - events.planned[self.next]  # the least that the next event's delay can be

        self.slots = np.minimum(self.ahead, FUTURE_EVENTS)
        self.first_slot = offsets(self.slots)[:-1]
        self.row = np.repeat(np.arange(len(rows)), self.slots)  # from here on, a value per slot
        self.event = ranges(self.next, self.slots)
        self.rank = self.event - self.next[self.row]


class Columns:
    """Features by family, each brought to about unit size. NaN stands for unknown."""

    def __init__(self, without: Collection[str]) -> None:
        self._without = without
        self.families: list[str] = []
        self._columns: list[Array] = []

    def add(self, family: str, *values: Array) -> None:
        """Each of `values` is a column, or a matrix of them."""
        for found in () if family in self._without else values:
            columns = np.atleast_2d(found.T)
            self._columns.append(columns.astype(np.float16))
            self.families += [family] * len(columns)

    def add_seconds(self, family: str, *values: Array) -> None:
        """Linear within a minute and logarithmic beyond, so that seconds and hours both tell."""
        self.add(family, *(np.arcsinh(found.astype(np.float32) / MINUTE) for found in values))

    def matrix(self) -> Array:
        return np.ascontiguousarray(np.concatenate(self._columns).T)
