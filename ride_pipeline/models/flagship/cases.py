"""Snapshots turned into features, a block of days at a time. Training and forecasting share this path."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Array, moments, offsets
from ride_pipeline.gold.journeys import NEVER
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import service_days
from ride_pipeline.models.flagship.events import Events
from ride_pipeline.models.flagship.features import Features
from ride_pipeline.models.flagship.memory import USUAL_DAYS, blocks, remember
from ride_pipeline.models.flagship.view import View, events_ahead
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_ROWS_AT_ONCE = 8192
_MOST_COPIES = 8  # of a tier's snapshot: more would show the same trains in the same state
_FORGETFUL_DAYS = 8


@dataclass(frozen=True)
class Cases:
    """A case is a train with an event ahead, at one snapshot."""

    families: Sequence[str]  # of the row features
    # One value or line per case.
    row: Array
    now: Array
    started: Array
    slots: Array
    row_features: Array
    row_names: Array
    # One per slot.
    slot_features: Array
    slot_names: Array
    queue: Array  # how many slots further on those of the trains ahead and behind are, or 0
    guess: Array  # a first guess at the target
    change: Array  # the target: the delay less the last known one, or NaN

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        arrays = (np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)[1:])
        return cls(parts[0].families, *arrays)

    @cached_property
    def first_row(self) -> Array:
        """Where each snapshot starts, and where the last one ends."""
        return np.flatnonzero(np.diff(self.now, prepend=-1, append=-1))

    @cached_property
    def first_slot(self) -> Array:
        return offsets(self.slots)

    def snapshot(self, number: int) -> Self:
        start, stop = self.first_row[number : number + 2]
        rows, slots = slice(start, stop), slice(self.first_slot[start], self.first_slot[stop])
        of_rows = (self.row, self.now, self.started, self.slots, self.row_features, self.row_names)
        of_slots = (self.slot_features, self.slot_names, self.queue, self.guess, self.change)
        return type(self)(self.families, *(values[rows] for values in of_rows), *(values[slots] for values in of_slots))


def cases_of(snapshots: Snapshots, without: Collection[str]) -> Iterator[Cases]:
    """In parts of whole snapshots."""
    for start, stop in blocks(snapshots.times):
        block = snapshots.part(start, stop)
        for part in _cases(block, without, np.full(stop - start, USUAL_DAYS)):
            yield replace(part, row=part.row + snapshots.first_row[start])


def drawn_cases(
    snapshots: Snapshots, without: Collection[str], slots: int, random: np.random.Generator, forgetful_share: float = 0
) -> Iterator[Cases]:
    """About so many slots, from new snapshots near the given ones.

    A share of them remember only a few earlier days or none, as after a gap in the data or a new timetable.
    """
    sample = np.unique(np.linspace(0, snapshots.rows - 1, min(snapshots.rows, 100_000)).astype(int))
    given = np.minimum(events_ahead(snapshots, sample), FUTURE_EVENTS).sum() * snapshots.rows / max(len(sample), 1)
    count = int(np.ceil(len(snapshots.times) * min(slots / max(given, 1), _MOST_COPIES)))
    near = snapshots.times[np.linspace(0, len(snapshots.times) - 1, count).astype(int)]
    moved = np.clip(near + random.integers(-HOUR // 2, HOUR // 2, count), *snapshots.times[[0, -1]])
    times = np.unique(moved)
    for start, stop in progress(list(blocks(times)), "Features"):
        journeys = snapshots.history.journeys(
            *service_days(*moments(times[[start, stop - 1]]).astype("datetime64[D]").tolist())
        )
        block = Snapshots.at(times[start:stop], journeys, snapshots.network, snapshots.weather, snapshots.history)
        forgetful = random.random(stop - start) < forgetful_share
        yield from _cases(
            block, without, np.where(forgetful, random.integers(0, _FORGETFUL_DAYS, stop - start), USUAL_DAYS)
        )


def _cases(block: Snapshots, without: Collection[str], usual_days: Array) -> Iterator[Cases]:
    if not block.rows:
        return
    active, journey = np.unique(block.state.journey, return_inverse=True)
    block = replace(block, journeys=block.journeys.take(active), state=replace(block.state, journey=journey))
    traffic, runs = remember(block.history, block.times, np.unique(block.journeys.train_id))
    events = Events.of(block.journeys, traffic.events)
    cuts = np.flatnonzero(np.diff(block.first_row[:-1] // _ROWS_AT_ONCE)) + 1
    for chosen in np.split(np.arange(len(block.times)), cuts):
        view = View(block, events, chosen)
        if not len(view.rows):
            continue
        features = Features(view, traffic, runs, usual_days[view.snapshot], without)
        change = events.delay[view.event] - view.delay[view.row]
        yield Cases(
            families=features.of_rows.families,
            row=view.rows,
            now=view.now,
            started=view.passed > 0,
            slots=view.slots,
            row_features=features.of_rows.matrix(),
            row_names=features.row_names(),
            slot_features=features.of_slots.matrix(),
            slot_names=features.slot_names(),
            queue=features.queue,
            guess=(features.guess - view.delay[view.row]).astype(np.float32),
            change=np.where(events.observed[view.event] == NEVER, np.nan, change).astype(np.float32),
        )
