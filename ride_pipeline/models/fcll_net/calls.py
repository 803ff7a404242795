"""Trains' visits to points, and the order in which trains came to each point on their way to the same next one."""

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Array
from ride_pipeline.gold.journeys import NEVER, PASSAGE
from ride_pipeline.models.traffic import Traffic

LONGEST_INTERVAL = 3 * HOUR  # a train that came longer ago does not count as preceding


class Calls:
    """Every array but `of_event` has a value for each call. A journey's calls are consecutive."""

    def __init__(self, traffic: Traffic) -> None:
        self.enter = np.flatnonzero(traffic.begins_call)  # the call's first event, and its last
        self.leave = np.append(self.enter, len(traffic.op_id))[1:] - 1
        self.of_event = np.cumsum(traffic.begins_call, dtype=np.int32) - 1
        journey = traffic.journey_of_event[self.enter]
        self.first, self.last = self.of_event[traffic.first][journey], self.of_event[traffic.last][journey]
        self.op_id = traffic.op_id[self.enter]
        self.stops = traffic.event_type[self.enter] != PASSAGE

        next_point = np.where(self.last == np.arange(len(self.enter)), 0, np.roll(self.op_id, -1) + 1)
        _, hop = np.unique(self.op_id.astype(np.int64) << 32 | next_point, return_inverse=True)
        self._hop = hop * 2 * NEVER  # with a time added, one number orders by hop and then by time
        keys = self._hop + traffic.observed[self.enter]
        by_number = traffic.trains_among(np.unique(traffic.train_id))[journey]
        self._queue = np.lexsort((by_number, keys))
        self._keys = keys[self._queue]

    def preceding(self, calls: Array, time: Array, count: int) -> Array:
        """On a new last axis, the last calls on each one's hop to begin before `time`, in order. -1 is none."""
        keys = self._hop[calls] + time
        places = np.searchsorted(self._keys, keys)[..., None] + np.arange(-count, 0)
        safe = np.maximum(places, 0)
        return np.where((places >= 0) & (self._keys[safe] >= keys[..., None] - LONGEST_INTERVAL), self._queue[safe], -1)
