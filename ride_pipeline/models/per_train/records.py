"""Each train's past days on its usual itinerary, which is all that its models learn from."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array, Counts, Dates, Floats, Ids, Indices, Seconds, Texts, find, offsets, ranges
from ride_pipeline.gold.journeys import EVENT_TYPES, IDLE_SEC, NEVER, Journeys
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.per_train.inputs import inputs
from ride_pipeline.models.per_train.settings import PerTrainSettings
from ride_pipeline.store.folder import DataFolder


def checkpoints(journeys: Journeys, events: Indices | slice = slice(None)) -> Ids:
    """A number for each event's point and type."""
    return journeys.op_id[events].astype(np.int64) * len(EVENT_TYPES) + journeys.event_type[events]


@dataclass(frozen=True)
class Record:
    """One train. Stage `i` is the train having passed `i` checkpoints, so stage 0 is before it sets out."""

    train_id: str
    itinerary: Ids  # its checkpoints
    days: Dates  # ascending
    inputs: Floats  # by day, stage and input
    delays: Seconds  # by day and checkpoint

    def places(self, checkpoints: Ids) -> Indices:
        """Each checkpoint's place in the itinerary. -1 if it has none, or several, as on a ring line."""
        return find(np.where(pd.Index(self.itinerary).duplicated(keep=False), -1, self.itinerary), checkpoints)


@dataclass(frozen=True)
class Records:
    """The records of all trains, laid end to end."""

    train_id: Texts
    checkpoint_counts: Counts
    day_counts: Counts
    itineraries: Ids
    days: Dates
    inputs: Floats
    delays: Seconds

    def __len__(self) -> int:
        return len(self.train_id)

    def __getitem__(self, train: int) -> Record:
        stages, days, events = (slice(*bounds[train : train + 2]) for bounds in self.bounds)
        shape = self.day_counts[train], self.checkpoint_counts[train]
        return Record(
            train_id=str(self.train_id[train]),
            itinerary=self.itineraries[stages],
            days=self.days[days],
            inputs=self.inputs[events].reshape(*shape, -1),
            delays=self.delays[events].reshape(shape),
        )

    @cached_property
    def bounds(self) -> tuple[Indices, Indices, Indices]:
        """Where each train's checkpoints, days and events start."""
        stages, days = self.checkpoint_counts, self.day_counts
        return offsets(stages), offsets(days), offsets(stages * days)

    @classmethod
    def none(cls) -> Self:
        empty: Array = np.zeros(0, np.int64)
        return cls(np.zeros(0, str), *[empty] * (len(fields(cls)) - 1))


def build_records(
    months: Iterable[Journeys],
    folder: DataFolder | None,
    network: RailNetwork,
    settings: PerTrainSettings,
    judged_before: date = date.max,
) -> Records:
    """Collect each train's days on the itinerary that was usual before `judged_before`, with the `folder`'s weather."""
    parts = [_examples(month, folder, network, settings) for month in months]
    if not parts:
        return Records.none()
    runs = pd.concat([part[0] for part in parts], ignore_index=True)
    places, seen, delays = map(np.concatenate, zip(*(part[1] for part in parts), strict=True))
    del parts
    runs["first"] = offsets(runs.events.to_numpy())[:-1]
    runs = runs[runs.finished]

    ways = runs[runs.day.to_numpy("datetime64[D]") < np.datetime64(judged_before)]
    ways = ways.groupby(["train_id", "itinerary"]).day.agg(["size", "max"]).sort_values(["size", "max"]).reset_index()
    usual = ways[ways["size"] >= settings.min_days].drop_duplicates("train_id", keep="last")
    runs = runs.merge(usual[["train_id", "itinerary"]]).sort_values(["train_id", "day"])
    trains = runs.groupby("train_id").agg(events=("events", "first"), first=("first", "first"), days=("day", "size"))
    events = ranges(runs["first"].to_numpy(), runs.events.to_numpy())
    return Records(
        train_id=trains.index.to_numpy(str),
        checkpoint_counts=trains.events.to_numpy(),
        day_counts=trains.days.to_numpy(),
        itineraries=places[ranges(trains["first"].to_numpy(), trains.events.to_numpy())],
        days=runs.day.to_numpy("datetime64[D]"),
        inputs=seen[events],
        delays=delays[events],
    )


def _examples(
    journeys: Journeys, folder: DataFolder | None, network: RailNetwork, settings: PerTrainSettings
) -> tuple[pd.DataFrame, tuple[Ids, Floats, Seconds]]:
    """A row for each journey; and for each event its checkpoint, the inputs at the one before, and its delay."""
    starts, places = journeys.first[:-1], checkpoints(journeys)
    times = np.roll(journeys.observed, 1)
    times[starts] = np.minimum(journeys.planned[starts] - IDLE_SEC, journeys.observed[starts])
    times = np.where(times == NEVER, journeys.planned, times)  # of unfinished journeys, which are left out later
    weather = Weather.from_silver(folder, network, times) if folder and settings.weather else Weather.off(network)
    event = np.arange(len(places))
    place_in_journey = event - journeys.first[journeys.journey_of_event]
    runs = pd.DataFrame(
        {
            "train_id": journeys.train_id,
            "day": journeys.service_date,
            "itinerary": np.add.reduceat(pd.util.hash_array(places << 16 | place_in_journey), starts),
            "events": np.diff(journeys.first),
            "finished": journeys.observed[journeys.last] != NEVER,
        }
    )
    with np.errstate(over="ignore"):  # again, of unfinished journeys only
        seen = inputs(journeys, event, times, weather, network, settings)
    return runs, (places, seen, (journeys.observed - journeys.planned).astype(np.int32))
