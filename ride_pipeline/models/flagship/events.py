"""Events with the keys by which like is compared with like. A key is the same number in any set of journeys."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import DAY, Array, count_up_to, seconds
from ride_pipeline.gold.journeys import ARRIVAL, Journeys, active_window

SATURDAY = 5
_ODD = np.uint64(0x9E3779B97F4A7C15)


def key(*parts: Array) -> Array:
    """A 64-bit hash of whole numbers. Saved models hold these, so the input_hash must stay as it is."""
    mixed = np.ones(np.broadcast_shapes(*(part.shape for part in parts)), np.uint64)
    for part in parts:
        mixed = (mixed + part.astype(np.uint64)) * _ODD
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64)


def text_key(text: pd.Categorical) -> Array:
    """0 where the text is missing or empty."""
    return np.asarray(np.array([*(zlib.crc32(name.encode()) for name in text.categories), 0], np.int64)[text.codes])


def line_key(event_type: Array, arr_line: pd.Categorical, dep_line: pd.Categorical) -> Array:
    return np.asarray(np.where(event_type == ARRIVAL, text_key(arr_line), text_key(dep_line)))


def weekday(times: Array) -> Array:
    """Monday is 0."""
    return np.asarray((times // DAY + 3) % 7)


@dataclass(frozen=True)
class Events:
    """Journeys laid end to end. A stretch is the way to an event from the one before: a run, or a stop."""

    # One value per journey.
    first: Array
    service_day: Array
    train: Array
    relation: Array
    origin: Array
    # One value per event, as are the properties.
    op_id: Array
    event_type: Array
    line: Array
    planned: Array
    observed: Array

    @classmethod
    def of(cls, journeys: Journeys, among: "Events") -> Self:
        """Gold does not keep the origins, so they are taken from the same journeys `among` others."""
        day, train = seconds(journeys.service_date), text_key(pd.Categorical(journeys.train_id))
        same = pd.Index(key(among.service_day, among.train)).get_indexer(key(day, train))
        return cls(
            first=journeys.first,
            service_day=day,
            train=train,
            relation=text_key(journeys.relation),
            origin=np.append(among.origin, 0)[same],
            op_id=journeys.op_id,
            event_type=journeys.event_type,
            line=line_key(journeys.event_type, journeys.arr_line, journeys.dep_line),
            planned=journeys.planned,
            observed=journeys.observed,
        )

    @cached_property
    def journey(self) -> Array:
        return np.repeat(np.arange(len(self.train), dtype=np.int32), np.diff(self.first))

    @cached_property
    def is_first(self) -> Array:
        return np.asarray(np.diff(self.journey, prepend=-1) != 0)

    @cached_property
    def is_last(self) -> Array:
        return np.roll(self.is_first, -1)

    @cached_property
    def day(self) -> Array:
        return np.asarray(self.service_day[self.journey])

    @cached_property
    def delay(self) -> Array:
        return np.asarray(self.observed - self.planned)

    @cached_property
    def planned_duration(self) -> Array:
        return np.where(self.is_first, 0, self.planned - np.roll(self.planned, 1))

    @cached_property
    def gain(self) -> Array:
        """The delay picked up on the stretch. At a first event that is all of it."""
        return np.where(self.is_first, self.delay, self.delay - np.roll(self.delay, 1))

    @cached_property
    def stretch(self) -> Array:
        """With the points on either side, which tell the direction of a stop."""
        return key(self._point_before, self.op_id, self._point_after, self.event_type)

    @cached_property
    def line_stretch(self) -> Array:
        return key(self.stretch, self.line)

    @cached_property
    def relation_stretch(self) -> Array:
        return key(self.stretch, self.relation[self.journey])

    @cached_property
    def origin_stretch(self) -> Array:
        return key(self.stretch, self.origin[self.journey])

    @cached_property
    def train_stretch(self) -> Array:
        """Weekends have a timetable of their own."""
        return key(self.stretch, key(self.train, weekday(self.service_day) >= SATURDAY)[self.journey])

    @cached_property
    def relation_point(self) -> Array:
        return key(self.op_id, self.relation[self.journey])

    @cached_property
    def track(self) -> Array:
        """Equal for trains that must take turns: they come in by the same line, or leave by the same line."""
        arrives = self.event_type == ARRIVAL
        return key(self.op_id, arrives, self.line, np.where(arrives, self._point_before, self._point_after))

    def has_appeared(self, event: Array, now: Array) -> Array:
        """Whether its train is or was active. Until then it is not known that the train will run at all."""
        start = self.first[self.journey[event]]
        appears, _ = active_window(self.planned[start], self.observed[start], self.observed[event])
        return np.asarray(appears <= now)

    def delay_so_far(self, event: Array, now: Array) -> Array:
        """The delay at events that have happened; at others, the train's latest delay or how overdue it is."""
        delay = self.delay[event]
        to_come = self.observed[event] > now
        event, now = event[to_come], now[to_come]
        first = self.first[self.journey[event]]
        following = first + count_up_to(self.observed, first, event, now)
        latest = np.where(following > first, self.delay[following - 1], 0)
        delay[to_come] = np.maximum(latest, now - self.planned[following])
        return np.asarray(delay)

    @cached_property
    def _point_before(self) -> Array:
        return np.where(self.is_first, -1, np.roll(self.op_id, 1))

    @cached_property
    def _point_after(self) -> Array:
        return np.where(self.is_last, -1, np.roll(self.op_id, -1))
