"""Keys that group similar events, such as those of one stretch. A key is the same number in any set of journeys."""

from functools import cached_property

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Ids, Indices, Mask, Seconds, Times, key, positions, seconds, text_key
from ride_pipeline.gold.history.index import NO_EVENT
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, Journeys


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
        """The key of the stretch. The point that the train came from tells the direction of a stop."""
        before, after = self.journeys.points_around
        came_from = np.where(before == self.op_id, np.roll(before, 1), before)
        goes_to = np.where(after == self.op_id, np.roll(after, -1), after)
        return key(before, self.op_id, np.where(came_from < 0, -2 - goes_to, came_from), self.event_type)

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
        return key(self.stretch, self.train)

    @cached_property
    def train(self) -> Ids:
        """The key of the train. Weekends, which have a timetable of their own, get another."""
        weekend = self.journeys.profile.is_weekend(seconds(self.journeys.service_date))
        return key(text_key(pd.Categorical(self.journeys.train_id)), weekend)[self._journey]

    @cached_property
    def way_in(self) -> Ids:
        """The key of the event's point and the one before it. It equals the `way_out` of an opposing train."""
        return key(self.op_id, self.journeys.points_around[0])

    @cached_property
    def way_out(self) -> Ids:
        return key(self.op_id, self.journeys.points_around[1])

    def of_journeys(self, journeys: Indices, op_id: Ids, event_type: Ids) -> Indices:
        """Find where these journeys reach these points, or leave them for a departure. `NO_EVENT` if they don't."""
        calls, events = self._calls
        wanted = _call_key(journeys, op_id, event_type == DEPARTURE)
        return np.asarray(events[positions(calls, wanted)])

    @cached_property
    def _calls(self) -> tuple[Ids, Indices]:
        """The sorted `_call_key`s, and the first event of each. A passage both reaches its point and leaves it."""
        sides = [np.flatnonzero(self.event_type != other) for other in (DEPARTURE, ARRIVAL)]
        events, leaves = np.concatenate(sides), np.repeat([False, True], list(map(len, sides)))
        calls, first = np.unique(_call_key(self._journey[events], self.op_id[events], leaves), return_index=True)
        return calls, np.append(events[first], NO_EVENT)

    @cached_property
    def relation_point(self) -> Ids:
        return key(self.op_id, text_key(self.journeys.relation)[self._journey])

    @cached_property
    def track(self) -> Ids:
        """A key shared by trains that must take turns: they come in by the same line, or leave by the same line."""
        return self.track_on(slice(None), self.line)

    def track_on(self, events: Indices | slice, line: Ids) -> Ids:
        arrives, (before, after) = self.event_type[events] == ARRIVAL, self.journeys.points_around
        return key(self.op_id[events], arrives, line, np.where(arrives, before[events], after[events]))


class FirstReleaseEvents(Events):
    """The keys that the first release's models learned. They know the point after a train's last target."""

    @cached_property
    def stretch(self) -> Ids:
        before, after = self.journeys.points_around
        return key(before, self.op_id, after, self.event_type)


def events_of(journeys: Journeys, history: History, origins_from: Journeys | None = None) -> Events:
    return (FirstReleaseEvents if history.hindsight else Events)(journeys, origins_from)


def _call_key(journey: Indices, op_id: Ids, leaves: Mask) -> Ids:
    return np.asarray(journey.astype(np.int64) << 32 | op_id.astype(np.int64) << 1 | leaves)
