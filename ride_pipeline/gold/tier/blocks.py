"""One pass over a split, in blocks of snapshots, with each journey read once."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots import storage
from ride_pipeline.gold.snapshots.held_journeys import HeldJourneys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import read_network_and_profile
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables import gold

BLOCK_ROWS = 1_000_000  # of the state


class Block(NamedTuple):
    start: int  # the number of its first snapshot
    snapshots: Snapshots
    new_journeys: Journeys | None  # those that no earlier block had


def split_blocks(folder: DataFolder, tier: str, split: str, what: str) -> Iterator[Block]:
    """Yield the blocks in order, with a progress bar for `what`. The next is read while one is in use."""
    network, profile = read_network_and_profile(folder, tier)
    times = storage.load_times(folder.file(gold.SNAPSHOTS, tier), split)
    first_row = storage.first_rows(state_file := folder.file(gold.STATE, tier), split, len(times))
    held = HeldJourneys()

    def read(span: tuple[int, int]) -> Block:
        own, new = times[slice(*span)], None
        state = storage.load_state(state_file, split, range(*first_row[list(span)]))
        if (unread := range(held.count, state.journey.max(initial=-1) + 1)) or not held.count:
            new = storage.load_journeys(folder.file(gold.ACTIVE_JOURNEYS, tier), split, network, profile, unread)
            held.add(new, still_active_at=own[0])
        place = np.searchsorted(held.numbers, state.journey).astype(np.int32)
        state = replace(state, snapshot=state.snapshot - np.int32(span[0]), journey=place)
        weather = storage.load_weather(folder.file(gold.HOURLY_WEATHER, tier), network, own)
        history = History(folder, int(own[-1]), profile)
        return Block(span[0], Snapshots(own, held.journeys, state, network, weather, history), new)

    cuts = np.flatnonzero(np.diff(first_row[:-1] // BLOCK_ROWS)) + 1
    spans = list(pairwise([0, *cuts.tolist(), len(times)]))
    return iter(progress(in_threads(read, spans, threads=1), what, total=len(spans)))
