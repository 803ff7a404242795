"""The past that the features draw on: the traffic of the last hours, and each train's runs on earlier days."""

from datetime import date

import numpy as np

from ride_pipeline.gold.arrays import DAY, HOUR, Counts, Indices, Texts, Times, day_of, seconds
from ride_pipeline.gold.history.index import EventIndex, TimetableIndex
from ride_pipeline.gold.history.loader import History
from ride_pipeline.models.flagship.events import Events

RECENT_SEC = 18 * HOUR  # how far back other trains count
SOON_SEC = HOUR  # and how far ahead in the timetable
USUAL_DAYS = 30  # a train's own runs count on this many days that have data,
OLDEST_SEC = 120 * DAY  # if they are no older than this
# An event further than this from the start of its service day is not indexed. It could otherwise be found or
# missed depending on the days that were read, and so on the other snapshots in a batch.
_EARLIEST_SEC, _LATEST_SEC = -HOUR, 36 * HOUR


class RecentTraffic:
    """Indexes of all trains around some ascending times."""

    def __init__(self, history: History, times: Times) -> None:
        span = times[0] - RECENT_SEC, times[-1] + SOON_SEC
        journeys = history.journeys(*_service_days(*span), routes=False)
        self.events = events = Events(journeys)
        happened, planned = (_within(events, found, *span) for found in (events.observed, events.planned))
        started, ends = happened[journeys.is_first[happened]], planned[journeys.is_last[planned]]

        self.on_line = EventIndex(journeys, events.line_stretch, happened)
        self.of_relation = EventIndex(journeys, events.relation_stretch, happened)
        self.from_origin = EventIndex(journeys, events.origin_stretch, happened)
        self.on_track = EventIndex(journeys, events.track, happened)
        self.at_point = EventIndex(journeys, events.op_id, happened)
        self.starts = EventIndex(journeys, 0, started)
        self.planned_on_line = TimetableIndex(events.line_stretch, events.planned, planned)
        self.planned_of_relation = TimetableIndex(events.relation_stretch, events.planned, planned)
        self.planned_from_origin = TimetableIndex(events.origin_stretch, events.planned, planned)
        self.planned_ends = TimetableIndex(events.op_id, events.planned, ends)
        self.planned_ends_of_relation = TimetableIndex(events.relation_point, events.planned, ends)


class OwnRuns:
    """An index of some trains' earlier runs, for snapshots at these ascending times."""

    def __init__(self, history: History, times: Times, trains: Texts) -> None:
        self._days = seconds(history.service_days(day_of(times[0] - OLDEST_SEC), day_of(times[-1])))
        span = self.since(times[:1], USUAL_DAYS)[0], times[-1]
        journeys = history.journeys(*_service_days(*span), trains=trains.tolist(), routes=False)
        self.events = events = Events(journeys)
        self.of_train = EventIndex(journeys, events.train_stretch, _within(events, events.observed, *span))

    def since(self, now: Times, days: Counts | int) -> Times:
        """The start of the last `days` days before today that have data. Gaps in the data don't count."""
        today = now // DAY * DAY
        earlier = np.searchsorted(self._days, today)
        back = np.minimum(days, earlier - np.searchsorted(self._days, today - OLDEST_SEC))
        return np.where(back > 0, np.append(self._days, 0)[earlier - back], today)


def _within(events: Events, times: Times, since: int, until: int) -> Indices:
    near = (times >= events.day + _EARLIEST_SEC) & (times < events.day + _LATEST_SEC)
    return np.flatnonzero(near & (since <= times) & (times <= until))


def _service_days(since: int, until: int) -> tuple[date, date]:
    """The first and the last service day that can have an indexed event in this span."""
    return day_of(since - _LATEST_SEC + DAY), day_of(until - _EARLIEST_SEC)
