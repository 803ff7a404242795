"""Which trains and events a batch forecasts."""

import numpy as np

from ride_pipeline.gold.arrays import Ids, Indices, Mask, key, offsets, ranges
from ride_pipeline.gold.history.index import TimetableIndex
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.flagship.events import Events
from ride_pipeline.store.tables.gold import FUTURE_EVENTS


class ForecastIndex:
    """The rows of some whole snapshots that have an event ahead, and their slots: one for each such event, up to 15."""

    def __init__(self, snapshots: Snapshots, events: Events, real_line: Ids, chosen: Indices) -> None:
        """`events` are on their usual lines. `real_line` has those that they took, and is read only for past ones."""
        self.events, self.journeys = events, snapshots.journeys
        rows = snapshots.rows_of(chosen)
        self.rows = rows = rows[snapshots.events_ahead(rows) > 0]
        self.ahead, journey = snapshots.events_ahead(rows), snapshots.state.journey[rows]
        self.now, self.snapshot = snapshots.now(rows), snapshots.state.snapshot[rows]
        self.passed, self.delay = snapshots.state.passed[rows], snapshots.state.last_known_delay[rows].astype(np.int64)
        self.category, self.start = self.journeys.category[journey], self.journeys.first[journey]
        self.next = self.start + self.passed
        self.overdue = self.now - events.planned[self.next]  # the least that the next event's delay can be

        self.slots = np.minimum(self.ahead, FUTURE_EVENTS)
        self.first_slot = offsets(self.slots)[:-1]
        self.row = np.repeat(np.arange(len(rows)), self.slots)  # from here on, a value per slot
        self.event = ranges(self.next, self.slots)
        self.rank = self.event - self.next[self.row]

        # Nothing is known beyond the last target: neither where the train goes on to, nor whether it ends there.
        self.open_ended = (self.rank == FUTURE_EVENTS - 1) & (not snapshots.history.hindsight)
        self.ahead = self.ahead if snapshots.history.hindsight else self.slots
        self.is_last = self.journeys.is_last[self.event] & ~self.open_ended
        self.planned = events.planned[self.event]

        # A train that has been moved off its usual line mostly keeps to the new one where it would take the old.
        reached = np.maximum(self.next - 1, self.start)
        self.is_rerouted = (self.passed > 0) & (real_line[reached] != events.line[reached])
        moved = self.is_rerouted[self.row] & (events.line[self.event] == events.line[reached][self.row])
        self.line = np.where(moved, real_line[reached][self.row], events.line[self.event])
        self.line_stretch = key(events.stretch[self.event], self.line)
        self.track = events.track_on(self.event, self.line)

    def by_plan(self, keys: Ids, chosen: Mask | bool = True) -> TimetableIndex:
        """Index the chosen slots by planned time. Look them up by `key(snapshot, keys)`."""
        slots = np.flatnonzero(np.broadcast_to(chosen, self.row.shape))
        return TimetableIndex(key(self.snapshot[self.row], keys), self.planned, slots)
