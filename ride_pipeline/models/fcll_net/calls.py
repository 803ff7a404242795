"""Trains' visits to points, and the order in which trains came to each point on their way to the same next one."""

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Array
from ride_pipeline.gold.history.columns import begins_call
from ride_pipeline.gold.journeys import NEVER, PASSAGE, Journeys

LONGEST_INTERVAL = 3 * HOUR  # a train that came longer ago does not count as preceding


class Calls:
    """Every array but `of_event` has a value for each call. A journey's calls are consecutive."""

    def __init__(self, journeys: Journeys) -> None:
        begins = begins_call(journeys)
        self.enter = np.flatnonzero(begins)  # the call's first event, and its last
        self.leave = np.append(self.enter, len(journeys.op_id))[1:] - 1
        self.of_event = np.cumsum(begins, dtype=np.int32) - 1
        journey = journeys.journey_of_event[self.enter]
        self.first, self.last = self.of_event[journeys.first[:-1]][journey], self.of_event[journeys.last][journey]
        self.op_id = journeys.op_id[self.enter]
        self.stops = journeys.event_type[self.enter] != PASSAGE

        next_point = np.where(self.last == np.arange(len(self.enter)), 0, np.roll(self.op_id, -1) + 1)
        _, hop = np.unique(self.op_id.astype(np.int64) << 32 | next_point, return_inverse=True)
        self._hop = hop * 2 * NEVER  # with a time added, one number orders by hop and then by time
        keys = self._hop + journeys.observed[self.enter]
        self._queue = np.argsort(keys, kind="stable")
        self._keys = keys[self._queue]

    def preceding(self, calls: Array, time: Array, count: int) -> Array:
        """On a new last axis, the last calls on each one's hop to begin before `time`, in order. -1 is none."""
        keys = self._hop[calls] + time
        places = np.searchsorted(self._keys, keys)[..., None] + np.arange(-count, 0)
        safe = np.maximum(places, 0)
        return np.where((places >= 0) & (self._keys[safe] >= keys[..., None] - LONGEST_INTERVAL), self._queue[safe], -1)
