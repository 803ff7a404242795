"""A split that stays on disk, and is read a part at a time. Years of the whole country take gigabytes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.gold.arrays import DAY, Counts, Indices
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import BENCHMARK, Journeys
from ride_pipeline.gold.snapshots import storage
from ride_pipeline.gold.snapshots.snapshots import ALL, Rows, Snapshots
from ride_pipeline.gold.snapshots.state import State
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.weather import Weather
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.tables import gold


class _Split:
    """The files of one split of a tier, and the little that is kept of them."""

    def __init__(self, tier: BuiltTier, name: str) -> None:
        self.tier, self.name = tier, name
        self._state, self._journeys = (tier.folder.file(t, tier.name) for t in (gold.STATE, gold.ACTIVE_JOURNEYS))
        self._weather = tier.folder.file(gold.HOURLY_WEATHER, tier.name)
        with tier.same_version():
            self.times = storage.load_times(tier.folder.file(gold.SNAPSHOTS, tier.name), name)
            self.first_row = storage.first_rows(self._state, name, len(self.times))

    @cached_property
    def events_ahead(self) -> Counts:
        with self.tier.same_version():
            events = pc.list_value_length(storage.Columns(self._journeys, self.name)["event_type"]).to_numpy()
            state = storage.Columns(self._state, self.name)
            return np.asarray(events[state["journey"].to_numpy()] - state["passed"].to_numpy())

    def read(self, start: int, stop: int) -> Snapshots:
        """Read some consecutive snapshots, with their journeys and the weather of their hours."""
        network, profile = self.tier.artifacts.network, self.tier.artifacts.summary.profile
        rows, loaded = range(self.first_row[start], self.first_row[stop]), dict[str, Any]()
        with self.tier.same_version():
            numbers = storage.Columns(self._state, self.name, rows)["journey"].to_numpy()
            span = range(numbers.min(), numbers.max() + 1) if len(numbers) else range(0)
            del numbers
            # The journeys take most room while they are read, so they come first.
            readers: dict[str, Callable[[], Any]] = {
                "journeys": lambda: storage.load_journeys(self._journeys, self.name, network, profile, span),
                "weather": lambda: storage.load_weather(self._weather, network, self.times[start:stop]),
                "state": lambda: storage.load_state(self._state, self.name, rows),
            }
            for name, read in progress(readers.items(), "Reading the tier"):
                loaded[name] = read()
                pa.default_memory_pool().release_unused()
        state = loaded.pop("state")
        state = replace(state, snapshot=state.snapshot - np.int32(start), journey=state.journey - np.int32(span.start))
        return Snapshots(self.times[start:stop], state=state, network=network, history=self.history(stop), **loaded)

    def history(self, stop: int) -> History:
        return History(self.tier.folder, int(self.times[stop - 1]), self.tier.artifacts.summary.profile)


class StoredSnapshots(Snapshots):
    """Snapshots whose journeys, state and weather are read when first used.

    Their times, history, counts of rows and of events ahead, and `part` need none of those.
    """

    _split: _Split
    _start: int
    _stop: int

    def __new__(cls, *values: Any, **fields: Any) -> Any:
        """A changed copy, as `replace` makes one, is in memory. So it is of the plain class."""
        return Snapshots(*values, **fields)

    @classmethod
    def of(cls, tier: BuiltTier, split: str) -> Self:
        files = _Split(tier, split)
        return cls._between(files, 0, len(files.times))

    @classmethod
    def _between(cls, split: _Split, start: int, stop: int) -> Self:
        found = object.__new__(cls)
        vars(found).update(_split=split, _start=start, _stop=stop, times=split.times[start:stop])
        vars(found).update(network=split.tier.artifacts.network, history=split.history(stop))
        return found

    def read(self) -> Snapshots:
        """Read them into memory, without keeping them here."""
        return self._split.read(self._start, self._stop)

    def part(self, start: int, stop: int) -> Self:
        return self._between(self._split, self._start + start, self._start + stop)

    def blocks(self, days: int) -> list[Self]:
        """Cut them into parts that each span at most so many days."""
        cuts = np.flatnonzero(np.diff((self.times // DAY - self.times[0] // DAY) // days)) + 1
        return [self.part(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(self.times)])]

    @cached_property
    def first_row(self) -> Indices:
        return np.asarray(self._split.first_row[self._start : self._stop + 1] - self._split.first_row[self._start])

    @property
    def rows(self) -> int:
        return int(self.first_row[-1])

    @property
    def horizon(self) -> int:
        return BENCHMARK.events

    def events_ahead(self, rows: Rows = ALL) -> Counts:
        return self._split.events_ahead[slice(*self._split.first_row[[self._start, self._stop]])][rows]

    @cached_property
    def _in_memory(self) -> Snapshots:
        return self.read()

    @property
    def journeys(self) -> Journeys:
        return self._in_memory.journeys

    @property
    def state(self) -> State:
        return self._in_memory.state

    @property
    def weather(self) -> Weather:
        return self._in_memory.weather
