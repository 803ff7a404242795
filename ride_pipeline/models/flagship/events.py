"""Keys that group similar events, such as those of one stretch. A key is the same number in any set of journeys."""

import zlib
from functools import cached_property

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array, Ids, Seconds, Times, seconds
from ride_pipeline.gold.journeys import ARRIVAL, Journeys

_ODD = np.uint64(0x9E3779B97F4A7C15)


def key(*parts: Array) -> Ids:
    """Hash columns of integers into one of 64 bits. Saved models hold these keys, so the hash must not change."""
    mixed = np.ones(np.broadcast_shapes(*(part.shape for part in parts)), np.uint64)
    for part in parts:
        mixed = (mixed + part.astype(np.uint64)) * _ODD
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64)


def text_key(text: pd.Categorical) -> Ids:
    """Hash a column of text. Missing or empty text gives 0."""
    return np.asarray(np.array([*(zlib.crc32(name.encode()) for name in text.categories), 0], np.int64)[text.codes])


class Events:
    """Keys and durations for each event of some journeys. A stretch is the run or stop that ends at an event.

    A tier does not store origins, so its journeys take theirs from the same journeys in `origins_from`.
    """

    def __init__(self, journeys: Journeys, origins_from: Journeys | None = None) -> None:
        self.journeys, self._origins_from, self._journey = journeys, origins_from, journeys.journey_of_event
        self.op_id, self.event_type = journeys.op_id, journeys.event_type
        self.planned, self.observed = journeys.planned, journeys.observed

    @cached_property
    def day(self) -> Times:
        """The start of the service day."""
        return np.asarray(seconds(self.journeys.service_date)[self._journey])

    @cached_property
    def delay(self) -> Seconds:
        return self.observed - self.planned

    @cached_property
    def planned_duration(self) -> Seconds:
        return np.where(self.journeys.is_first, 0, self.planned - np.roll(self.planned, 1))

    @cached_property
    def gain(self) -> Seconds:
        """The delay picked up on the stretch. At a first event that is all of it."""
        return np.where(self.journeys.is_first, self.delay, self.delay - np.roll(self.delay, 1))

    @cached_property
    def line(self) -> Ids:
        return np.where(self.event_type == ARRIVAL, text_key(self.journeys.arr_line), text_key(self.journeys.dep_line))

    @cached_property
    def stretch(self) -> Ids:
        """The key of the stretch. It has the points on either side, which tell the direction of a stop."""
        before, after = self.journeys.points_around
        return key(before, self.op_id, after, self.event_type)

    @cached_property
    def line_stretch(self) -> Ids:
        return key(self.stretch, self.line)

    @cached_property
    def relation_stretch(self) -> Ids:
        return key(self.stretch, text_key(self.journeys.relation)[self._journey])

    @cached_property
    def origin_stretch(self) -> Ids:
        source = self.journeys if self._origins_from is None else self._origins_from
        origin = np.append(text_key(source.origin), 0)[source.keys().get_indexer(self.journeys.keys())]
        return key(self.stretch, origin[self._journey])

    @cached_property
    def train_stretch(self) -> Ids:
        """The key of stretch and train. Weekends, which have a timetable of their own, get another."""
        weekend = self.journeys.profile.is_weekend(seconds(self.journeys.service_date))
        return key(self.stretch, key(text_key(pd.Categorical(self.journeys.train_id)), weekend)[self._journey])

    @cached_property
    def relation_point(self) -> Ids:
        return key(self.op_id, text_key(self.journeys.relation)[self._journey])

    @cached_property
    def track(self) -> Ids:
        """A key shared by trains that must take turns: they come in by the same line, or leave by the same line."""
        arrives = self.event_type == ARRIVAL
        return key(self.op_id, arrives, self.line, np.where(arrives, *self.journeys.points_around))
