"""Events with the keys by which like is compared with like. A key is the same number in any set of journeys."""

import zlib
from functools import cached_property

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import DAY, Array, count_up_to, seconds
from ride_pipeline.gold.journeys import ARRIVAL, Journeys

_ODD = np.uint64(0x9E3779B97F4A7C15)


def key(*parts: Array) -> Array:
    """A 64-bit hash of whole numbers. Saved models hold these, so the recipe must stay as it is."""
    mixed = np.ones(np.broadcast_shapes(*(part.shape for part in parts)), np.uint64)
    for part in parts:
        mixed = (mixed + part.astype(np.uint64)) * _ODD
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64)


def text_key(text: pd.Categorical) -> Array:
    return np.asarray(np.array([*(zlib.crc32(name.encode()) for name in text.categories), 0], np.int64)[text.codes])


def weekday(times: Array) -> Array:
    """Monday is 0."""
    return (times // DAY + 3) % 7


class Events:
    """Each array has a value per event. A stretch is the way to an event from the one before: a run, or a stop."""

    def __init__(self, journeys: Journeys) -> None:
        self.journeys, self.journey = journeys, journeys.journey_of_event
        self.planned, self.observed, self.op_id = journeys.planned, journeys.observed, journeys.op_id
        self.delay = self.observed - self.planned
        self.day = seconds(journeys.service_date)[self.journey]
        self.is_first, self.is_last = np.zeros((2, len(self.planned)), bool)
        self.is_first[journeys.first[:-1]] = self.is_last[journeys.last] = True

    @cached_property
    def planned_duration(self) -> Array:
        return np.where(self.is_first, 0, self.planned - np.roll(self.planned, 1))

    @cached_property
    def gain(self) -> Array:
        """The delay picked up on the stretch. At a first event that is all of it."""
        return np.where(self.is_first, self.delay, self.delay - np.roll(self.delay, 1))

    @cached_property
    def relation(self) -> Array:
        return np.asarray(text_key(self.journeys.relation)[self.journey])

    @cached_property
    def train(self) -> Array:
        return np.asarray(text_key(pd.Categorical(self.journeys.train_id))[self.journey])

    @cached_property
    def stretch(self) -> Array:
        """With the points on either side, which tell the direction of a stop."""
        return key(self._point_before, self.op_id, self._point_after, self.journeys.event_type)

    @cached_property
    def line_stretch(self) -> Array:
        return key(self.stretch, self._line)

    @cached_property
    def relation_stretch(self) -> Array:
        return key(self.stretch, self.relation)

    @cached_property
    def train_stretch(self) -> Array:
        """Weekends have a timetable of their own."""
        return key(self.stretch, self.train, weekday(self.day) >= 5)

    @cached_property
    def track(self) -> Array:
        """Equal for trains that must take turns: they come in by the same line, or leave by the same line."""
        arrives = self.journeys.event_type == ARRIVAL
        return key(self.op_id, arrives, self._line, np.where(arrives, self._point_before, self._point_after))

    def delay_so_far(self, event: Array, now: Array) -> Array:
        """The delay at events that have happened; at others, the train's latest delay or how overdue it is."""
        delay = self.delay[event]
        to_come = self.observed[event] > now
        event, now = event[to_come], np.broadcast_to(now, to_come.shape)[to_come]
        first = self.journeys.first[self.journey[event]]
        following = first + count_up_to(self.observed, first, event, now)
        latest = np.where(following > first, self.delay[following - 1], 0)
        delay[to_come] = np.maximum(latest, now - self.planned[following])
        return np.asarray(delay)

    @cached_property
    def _line(self) -> Array:
        journeys = self.journeys
        return np.where(journeys.event_type == ARRIVAL, text_key(journeys.arr_line), text_key(journeys.dep_line))

    @cached_property
    def _point_before(self) -> Array:
        return np.where(self.is_first, -1, np.roll(self.op_id, 1))

    @cached_property
    def _point_after(self) -> Array:
        return np.where(self.is_last, -1, np.roll(self.op_id, -1))
