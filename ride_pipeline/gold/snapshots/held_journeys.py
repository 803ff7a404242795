"""The journeys that a pass over a split still needs. Years of them would take gigabytes."""

import numpy as np

from ride_pipeline.gold.arrays import Indices
from ride_pipeline.gold.journeys import Journeys


class HeldJourneys:
    """Journeys are added in row order, and numbered from 0. `numbers` has those of the `journeys` that are held."""

    journeys: Journeys

    def __init__(self) -> None:
        self.count = 0
        self.numbers: Indices = np.zeros(0, np.int32)

    def add(self, new: Journeys, still_active_at: int) -> None:
        """Hold these too, and let go of those that are over by that time."""
        kept = np.flatnonzero(self.journeys.window[1] > still_active_at) if self.count else np.zeros(0, np.int64)
        self.journeys = Journeys.joined([self.journeys.take(kept), new]) if len(kept) else new
        self.numbers = np.append(self.numbers[kept], np.arange(self.count, self.count + len(new), dtype=np.int32))
        self.count += len(new)
