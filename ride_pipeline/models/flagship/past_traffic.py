"""The past that the features draw on: the traffic of the last hours, and each train's runs on earlier days."""

from datetime import date

import numpy as np

from ride_pipeline.gold.arrays import DAY, HOUR, Counts, Indices, Texts, Times, day_of, seconds
from ride_pipeline.gold.history.index import EventIndex
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.history.usual_lines import days_back
from ride_pipeline.models.flagship.events import Events, events_of

RECENT_SEC = 18 * HOUR  # how far back other trains count
SOON_SEC = HOUR  # and how far ahead in the timetable
USUAL_DAYS = 30  # a train's own runs count on this many days that have data,
OLDEST_SEC = 120 * DAY  # if they are no older than this
INBOUND_KEYS = ("relation_point", "way_in", "op_id")  # by which trains that have ended are found
# An event further than this from the start of its service day is not indexed. It could otherwise be found or
# missed depending on the days that were read, and so on the other snapshots in a batch.
_EARLIEST_SEC, _LATEST_SEC = -HOUR, 36 * HOUR


class RecentTraffic:
    """Indexes of what all trains did in the hours before some ascending times."""

    def __init__(self, history: History, times: Times) -> None:
        self._span = times[0] - RECENT_SEC, times[-1] + SOON_SEC
        journeys = history.journeys(*_service_days(*self._span), routes=False)
        self.events = events = events_of(journeys, history)
        happened = self.within(events.observed)
        started, ended = happened[journeys.is_first[happened]], happened[journeys.is_last[happened]]

        self.on_line = EventIndex(journeys, events.line_stretch, happened)
        self.of_relation = EventIndex(journeys, events.relation_stretch, happened)
        self.from_origin = EventIndex(journeys, events.origin_stretch, happened)
        self.on_track = EventIndex(journeys, events.track, happened)
        self.on_stretch = EventIndex(journeys, events.stretch, happened)
        self.at_point = EventIndex(journeys, events.op_id, happened)
        self.came_in = EventIndex(journeys, events.way_in, happened)
        self.starts = EventIndex(journeys, 0, started)
        self.ends = {name: EventIndex(journeys, getattr(events, name), ended) for name in INBOUND_KEYS}

    def within(self, times: Times) -> Indices:
        """The events whose time, of these, is in the span that was loaded."""
        return _within(self.events, times, *self._span)


class OwnRuns:
    """An index of some trains' earlier runs, for snapshots at these ascending times."""

    def __init__(self, history: History, times: Times, trains: Texts) -> None:
        self._days = seconds(history.service_days(day_of(times[0] - OLDEST_SEC), day_of(times[-1])))
        span = self.since(times[:1], USUAL_DAYS)[0], times[-1]
        journeys = history.journeys(*_service_days(*span), trains=trains.tolist(), routes=False)
        self.events = events = events_of(journeys, history)
        happened = _within(events, events.observed, *span)
        self.of_train = EventIndex(journeys, events.train_stretch, happened)
        self.starts = EventIndex(journeys, events.train, happened[journeys.is_first[happened]])

    def since(self, now: Times, days: Counts | int) -> Times:
        """The start of the last `days` days before today that have data. Gaps in the data don't count."""
        return days_back(self._days, now // DAY * DAY, days, OLDEST_SEC)


def _within(events: Events, times: Times, since: int, until: int) -> Indices:
    near = (times >= events.day + _EARLIEST_SEC) & (times < events.day + _LATEST_SEC)
    return np.flatnonzero(near & (since <= times) & (times <= until))


def _service_days(since: int, until: int) -> tuple[date, date]:
    """The first and the last service day that can have an indexed event in this span."""
    return day_of(since - _LATEST_SEC + DAY), day_of(until - _EARLIEST_SEC)
