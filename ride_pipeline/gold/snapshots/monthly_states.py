"""A split's state, computed as its journeys come by, a month at a time."""

from dataclasses import replace

import numpy as np

from ride_pipeline.gold.arrays import Times
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots.held_journeys import HeldJourneys
from ride_pipeline.gold.snapshots.state import SNAPSHOTS_AT_ONCE, State, states


class MonthlyStates:
    """`parts` are the batches that `states` gives for all the journeys at once."""

    def __init__(self, times: Times) -> None:
        self.parts: list[State] = []
        self._times, self._held, self._done = times, HeldJourneys(), 0

    def add(self, active: Journeys, whole_until: int) -> None:
        """Take the next journeys that are active at any of the times. None still to come appears before that time."""
        if self._done == len(self._times):
            return
        if len(active):
            self._held.add(active, still_active_at=self._times[self._done])
        stop = int(np.searchsorted(self._times, whole_until))
        stop = stop if stop == len(self._times) else stop // SNAPSHOTS_AT_ONCE * SNAPSHOTS_AT_ONCE
        if stop > self._done and self._held.count:
            self.parts += [
                replace(
                    state, snapshot=state.snapshot + np.int32(self._done), journey=self._held.numbers[state.journey]
                )
                for state in states(self._held.journeys, self._times[self._done : stop])
            ]
            self._done = stop
