"""Snapshots turned into features, a block of days at a time. Training and forecasting share this path."""

from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from ride_pipeline.gold.arrays import DAY, HOUR, Counts, Floats, Ids, Indices, Mask, Times, day_of, offsets, ranges
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.history.usual_lines import with_usual_lines
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import service_days
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.flagship.events import Events, events_of
from ride_pipeline.models.flagship.features import Features
from ride_pipeline.models.flagship.first_release import FirstReleaseFeatures
from ride_pipeline.models.flagship.forecast_index import ForecastIndex
from ride_pipeline.models.flagship.past_traffic import USUAL_DAYS, OwnRuns, RecentTraffic
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_BLOCK_SEC = 16 * DAY  # of snapshots that share one reading of silver
_ROWS_AT_ONCE = 8192
# Of a tier's snapshot: more would show the same trains in the same state. A small tier needs them for enough steps.
_MOST_COPIES, _MOST_COPIES_IF_SMALL, _SMALL_SLOTS = 4, 8, 1_000_000
_SHORT_HISTORY_DAYS = 8


@dataclass(frozen=True)
class FeatureBatch:
    """The features and targets of some whole snapshots. A row is a train with an event ahead, and a slot one such."""

    families: Sequence[str]  # of the row features
    # One value or vector per row.
    row: Indices
    now: Times
    started: Mask
    slots: Counts
    row_features: Floats
    row_keys: Ids
    # One per slot.
    slot_features: Floats
    slot_keys: Ids
    links: Indices  # how many slots further on those of the trains ahead, behind, opposing and feeding are, or 0
    guess: Floats  # a first guess at the target
    anchors: Floats  # the target if the train is on time; and what its own runs suggest, by level and by change
    change: Floats  # the target, in seconds: the delay less the last known one, or NaN

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        arrays = (np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)[1:])
        return cls(parts[0].families, *arrays)

    @cached_property
    def first_row(self) -> Indices:
        """Where each snapshot starts, and where the last one ends."""
        return np.flatnonzero(np.diff(self.now, prepend=-1, append=-1))

    @cached_property
    def first_slot(self) -> Indices:
        return offsets(self.slots)

    @cached_property
    def rank(self) -> Indices:
        """Each slot's place among its train's, from 0."""
        return ranges(np.zeros_like(self.slots), self.slots)

    @property
    def waiting(self) -> Indices:
        """The rows of the trains that have not started, and whose start is a known target."""
        return np.flatnonzero(~self.started & ~np.isnan(self.change[self.first_slot[:-1]]))

    def snapshot(self, number: int) -> Self:
        start, stop = self.first_row[number : number + 2]
        rows, slots = slice(start, stop), slice(self.first_slot[start], self.first_slot[stop])
        of_rows: tuple[Any, ...] = (self.row, self.now, self.started, self.slots, self.row_features, self.row_keys)
        of_slots = [getattr(self, column.name) for column in fields(self)[1 + len(of_rows) :]]
        return type(self)(self.families, *(values[rows] for values in of_rows), *(values[slots] for values in of_slots))


def feature_batches(snapshots: Snapshots, without: Collection[str]) -> Iterator[FeatureBatch]:
    """Make the features of these snapshots, in batches of whole snapshots."""
    for start, stop in _blocks(snapshots.times):
        block = snapshots.part(start, stop)
        for part in _batches(block, without, np.full(stop - start, USUAL_DAYS)):
            yield replace(part, row=part.row + snapshots.first_row[start])


def own_targets(snapshots: Snapshots) -> float:
    """About how many targets these snapshots have."""
    sample = np.unique(np.linspace(0, snapshots.rows - 1, min(snapshots.rows, 100_000)).astype(int))
    return float(np.minimum(snapshots.events_ahead(sample), FUTURE_EVENTS).sum() * snapshots.rows / max(len(sample), 1))


def drawable(snapshots: Snapshots, slots: int) -> int:
    """About how many of so many slots `sampled_feature_batches` gives. Few snapshots have only so many to give."""
    return int(min(slots, _most_slots(own_targets(snapshots))))


def sampled_feature_batches(
    snapshots: Snapshots, without: Collection[str], slots: int, random: np.random.Generator, short_share: float = 0
) -> Iterator[FeatureBatch]:
    """Make the features of about so many slots, at new snapshots drawn near the given ones.

    A share of them see only a few earlier days or none, as after a gap in the data or a new timetable.
    """
    given = own_targets(snapshots)
    count = int(np.ceil(len(snapshots.times) * min(slots, _most_slots(given)) / max(given, 1)))
    near = snapshots.times[np.linspace(0, len(snapshots.times) - 1, count).astype(int)]
    moved = np.clip(near + random.integers(-HOUR // 2, HOUR // 2, count), *snapshots.times[[0, -1]])
    times, no_weather = np.unique(moved), Weather.off(snapshots.network)  # no feature reads it
    for start, stop in progress(list(_blocks(times)), "Features"):
        journeys = snapshots.history.as_run(*service_days(day_of(times[start]), day_of(times[stop - 1])), routes=False)
        block = Snapshots.at(times[start:stop], journeys, snapshots.network, no_weather, snapshots.history)
        short = random.random(stop - start) < short_share
        usual_days = np.where(short, random.integers(0, _SHORT_HISTORY_DAYS, stop - start), USUAL_DAYS)
        yield from _batches(block, without, usual_days)


def list_features(folder: DataFolder) -> list[dict[str, str]]:
    """The name, family and level of each input, in the network's order. They are made for 1970, so from no data."""
    history, unused = History(folder, 0, RailwayProfile(None)), cast(Any, None)  # no feature needs network or weather
    empty = Snapshots.at(np.zeros(1, np.int64), history.journeys(day_of(0), day_of(0)), unused, unused, history)
    (found,) = _features(empty, (), np.zeros(1, np.int64))
    levels = {"train": (found.of_rows, found.row_keys()), "event": (found.of_slots, found.slot_keys())}
    return [
        {"name": name, "family": family, "level": level}
        for level, (table, keys) in levels.items()
        for name, family in (dict(zip(table.names, table.families, strict=True)) | dict.fromkeys(keys, "names")).items()
    ]


def _most_slots(given: float) -> float:
    return float(np.clip(_SMALL_SLOTS, _MOST_COPIES * given, _MOST_COPIES_IF_SMALL * given))


def _blocks(times: Times) -> Iterator[tuple[int, int]]:
    """Cut ascending times into runs, as start and stop, that are close enough to share their past traffic."""
    start = 0
    while start < len(times):
        stop = int(np.searchsorted(times, times[start] + _BLOCK_SEC))
        yield start, stop
        start = stop


def _features(block: Snapshots, without: Collection[str], usual_days: Counts) -> Iterator[Features]:
    block = block.only_active()
    with ThreadPoolExecutor(1) as thread:  # for one snapshot, neither keeps a second core busy
        reading = thread.submit(OwnRuns, block.history, block.times, np.unique(block.journeys.train_id))
        if len(block.times) > 1:
            reading.result()  # for many, both at once would take more memory
        traffic = RecentTraffic(block.history, block.times)
    runs = reading.result()
    real_line = Events(block.journeys).line
    block = replace(block, journeys=with_usual_lines(block.journeys.without_routes(), block.history))
    events = events_of(block.journeys, block.history, origins_from=traffic.events.journeys)
    kind = FirstReleaseFeatures if block.history.hindsight else Features
    cuts = np.flatnonzero(np.diff(block.first_row[:-1] // _ROWS_AT_ONCE)) + 1
    for chosen in np.split(np.arange(len(block.times)), cuts):
        index = ForecastIndex(block, events, real_line, chosen)
        yield kind(index, traffic, runs, usual_days[index.snapshot], without)


def _batches(block: Snapshots, without: Collection[str], usual_days: Counts) -> Iterator[FeatureBatch]:
    for features in _features(block, without, usual_days) if block.rows else ():
        if len((index := features.index).rows):
            yield FeatureBatch(
                families=features.of_rows.families,
                row=index.rows,
                now=index.now,
                started=index.passed > 0,
                slots=index.slots,
                row_features=features.of_rows.matrix(),
                row_keys=np.column_stack([*features.row_keys().values()]),
                slot_features=features.of_slots.matrix(),
                slot_keys=np.column_stack([*features.slot_keys().values()]),
                links=features.links,
                guess=(features.guess - index.delay[index.row]).astype(np.float32),
                anchors=(features.anchors - index.delay[index.row, None]).astype(np.float32),
                change=(index.journeys.delays(index.event) - index.delay[index.row]).astype(np.float32),
            )
