"""Trains' visits to points, and the order in which trains came to each point on their way to the same next one."""

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Indices, Times
from ride_pipeline.gold.history.index import NO_EVENT, EventIndex
from ride_pipeline.gold.journeys import PASSAGE, Journeys

LONGEST_INTERVAL = 3 * HOUR  # a train that came longer ago does not count as preceding


class Calls:
    """The calls of some journeys, in their order. Every array but `of_event` has a value for each call."""

    def __init__(self, journeys: Journeys) -> None:
        begins = journeys.begins_call
        self.enter = np.flatnonzero(begins)  # the call's first event, and its last
        self.leave = np.append(self.enter, len(journeys.op_id))[1:] - 1
        self.of_event = np.cumsum(begins, dtype=np.int32) - 1
        journey = journeys.journey_of_event[self.enter]
        self.first, self.last = self.of_event[journeys.first[:-1]][journey], self.of_event[journeys.last][journey]
        self.op_id = journeys.op_id[self.enter]
        self.stops = journeys.event_type[self.enter] != PASSAGE

        next_point = np.where(self.last == np.arange(len(self.enter)), 0, np.roll(self.op_id, -1) + 1)
        self._hop = self.op_id.astype(np.int64) << 32 | next_point
        self._index = EventIndex(journeys, self._hop[self.of_event], self.enter)

    def preceding(self, calls: Indices, time: Times, count: int) -> Indices:
        """(calls, count): the last calls on each one's hop to begin before its `time`, oldest first. -1 is none."""
        events = self._index.as_of(self._hop[calls], time - 1, time - 1 - LONGEST_INTERVAL).last(count)[:, ::-1]
        return np.where(events == NO_EVENT, -1, self.of_event[events])
