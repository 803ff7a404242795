"""Snapshots turned into features, a block of days at a time. Training and forecasting share this path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Array
from ride_pipeline.gold.journeys import NEVER
from ride_pipeline.gold.snapshots import Snapshots
from ride_pipeline.models.flagship.events import Events
from ride_pipeline.models.flagship.features import Features, row_names, slot_names
from ride_pipeline.models.flagship.memory import USUAL_DAYS, Runs, Traffic, blocks
from ride_pipeline.models.flagship.view import View, events_ahead
from ride_pipeline.progress import progress
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_ROWS_AT_ONCE = 8192
_MOST_COPIES = 8  # of a tier's snapshot: more would show the same trains in the same state
_FORGETFUL_SHARE, _FORGETFUL_DAYS = 0.2, 8


@dataclass(frozen=True)
class Cases:
    """A case is a train with an event ahead, at one snapshot."""

    # One value or line per case.
    row: Array
    now: Array
    slots: Array
    row_features: Array
    row_names: Array
    # One per slot.
    slot_features: Array
    slot_names: Array
    change: Array  # the target: the delay less the last known one, or NaN

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))


def cases_of(snapshots: Snapshots) -> Iterator[Cases]:
    """In parts of whole snapshots."""
    for start, stop in blocks(snapshots.times):
        block = snapshots.part(start, stop)
        for part in _cases(block, Traffic(block.history, block.times), np.full(stop - start, USUAL_DAYS)):
            yield replace(part, row=part.row + snapshots.first_row[start])


def drawn_cases(snapshots: Snapshots, slots: int, random: np.random.Generator) -> Iterator[Cases]:
    """About so many slots, from new snapshots near the given ones.

    Some remember only a few earlier days or none, as after a gap in the data or a new timetable.
    """
    sample = np.unique(np.linspace(0, snapshots.rows - 1, min(snapshots.rows, 100_000)).astype(int))
    given = np.minimum(events_ahead(snapshots, sample), FUTURE_EVENTS).sum() * snapshots.rows / max(len(sample), 1)
    count = int(np.ceil(len(snapshots.times) * min(slots / max(given, 1), _MOST_COPIES)))
    near = snapshots.times[np.linspace(0, len(snapshots.times) - 1, count).astype(int)]
    moved = np.clip(near + random.integers(-HOUR // 2, HOUR // 2, count), *snapshots.times[[0, -1]])
    times = np.unique(moved)
    for start, stop in progress(list(blocks(times)), "Features"):
        traffic = Traffic(snapshots.history, times[start:stop])
        block = Snapshots.at(
            times[start:stop], traffic.events.journeys, snapshots.network, snapshots.weather, snapshots.history
        )
        forgetful = random.random(stop - start) < _FORGETFUL_SHARE
        yield from _cases(block, traffic, np.where(forgetful, random.integers(0, _FORGETFUL_DAYS, stop - start), USUAL_DAYS))


def _cases(block: Snapshots, traffic: Traffic, usual_days: Array) -> Iterator[Cases]:
    active, journey = np.unique(block.state.journey, return_inverse=True)
    block = replace(block, journeys=block.journeys.take(active), state=replace(block.state, journey=journey))
    events, runs = Events(block.journeys), Runs(block.history, block.times, np.unique(block.journeys.train_id))
    cuts = np.flatnonzero(np.diff(block.first_row[:-1] // _ROWS_AT_ONCE)) + 1
    for chosen in np.split(np.arange(len(block.times)), cuts):
        view = View(block, events, chosen)
        if not len(view.rows):
            continue
        features = Features(view, traffic, runs, usual_days[view.snapshot])
        change = events.delay[view.event] - view.delay[view.row]
        global FAM; FAM = features.of_rows.families, features.of_slots.families
        yield Cases(
            row=view.rows,
            now=view.now,
            slots=view.slots,
            row_features=features.of_rows.matrix(),
            row_names=row_names(view),
            slot_features=features.of_slots.matrix(),
            slot_names=slot_names(view),
            change=np.where(events.observed[view.event] == NEVER, np.nan, change).astype(np.float32),
        )
