"""What the model remembers at a snapshot: the traffic of the last hours, and each train's runs on earlier days."""

from collections.abc import Iterator

import numpy as np

from ride_pipeline.gold.arrays import DAY, HOUR, Array
from ride_pipeline.gold.history.loader import History
from ride_pipeline.models.flagship.events import Events
from ride_pipeline.models.flagship.reading import Silver, open_silver
from ride_pipeline.models.flagship.timeline import Timeline

RECENT_SEC = 18 * HOUR  # how far back other trains count
SOON_SEC = HOUR  # and how far ahead in the timetable
USUAL_DAYS = 30  # a train's own runs count on this many days that have data,
OLDEST_SEC = 120 * DAY  # if they are no older than this
# An event further than this from the start of its service day is not remembered. It could otherwise be found or
# missed depending on the days that were read, and so on the other snapshots in a batch.
_EARLIEST_SEC, _LATEST_SEC = -HOUR, 36 * HOUR
_BLOCK_SEC = 16 * DAY  # of snapshots that share one reading of silver


def blocks(times: Array) -> Iterator[tuple[int, int]]:
    """Ascending times, cut into runs that are close enough to share their `Traffic` and `Runs`."""
    start = 0
    while start < len(times):
        stop = int(np.searchsorted(times, times[start] + _BLOCK_SEC))
        yield start, stop
        start = stop


class Traffic:
    """All trains around these ascending times. It holds what came later too, so each look-up names its own moment."""

    def __init__(self, silver: Silver, times: Array) -> None:
        span = times[0] - RECENT_SEC, times[-1] + SOON_SEC
        self.events = events = silver.events(*_service_days(*span))
        happened, planned = (_remembered(events, found, *span) for found in (events.observed, events.planned))
        started, ends = happened[events.is_first[happened]], planned[events.is_last[planned]]

        self.on_line = Timeline(events.line_stretch, events.observed, happened)
        self.of_relation = Timeline(events.relation_stretch, events.observed, happened)
        self.from_origin = Timeline(events.origin_stretch, events.observed, happened)
        self.on_track = Timeline(events.track, events.observed, happened)
        self.at_point = Timeline(events.op_id, events.observed, happened)
        self.anywhere = Timeline(np.zeros_like(events.op_id), events.observed, started)
        self.planned_on_line = Timeline(events.line_stretch, events.planned, planned)
        self.planned_of_relation = Timeline(events.relation_stretch, events.planned, planned)
        self.planned_from_origin = Timeline(events.origin_stretch, events.planned, planned)
        self.planned_ends = Timeline(events.op_id, events.planned, ends)
        self.planned_ends_of_relation = Timeline(events.relation_point, events.planned, ends)


class Runs:
    """The earlier runs of some trains, for snapshots at these ascending times."""

    def __init__(self, silver: Silver, times: Array, trains: Array) -> None:
        self._days = silver.days(times[0] - OLDEST_SEC, times[-1])
        span = self.since(times[:1], USUAL_DAYS)[0], times[-1]
        self.events = events = silver.events(*_service_days(*span), trains.tolist())
        self.of_train = Timeline(events.train_stretch, events.observed, _remembered(events, events.observed, *span))

    def since(self, now: Array, days: Array | int) -> Array:
        """The start of the last so many days before today that have data. Gaps in the data don't count."""
        today = now // DAY * DAY
        earlier = np.searchsorted(self._days, today)
        back = np.minimum(days, earlier - np.searchsorted(self._days, today - OLDEST_SEC))
        return np.asarray(np.where(back > 0, np.append(self._days, 0)[earlier - back], today))


def remember(history: History, times: Array, trains: Array) -> tuple[Traffic, Runs]:
    with open_silver(history, *_service_days(times[0] - OLDEST_SEC - DAY, times[-1] + SOON_SEC)) as silver:
        return Traffic(silver, times), Runs(silver, times, trains)


def _remembered(events: Events, times: Array, since: int, until: int) -> Array:
    near = (times >= events.day + _EARLIEST_SEC) & (times < events.day + _LATEST_SEC)
    return np.flatnonzero(near & (since <= times) & (times <= until))


def _service_days(since: int, until: int) -> tuple[int, int]:
    """A time in the first and one in the last service day that can have a remembered event in this span."""
    return since - _LATEST_SEC + DAY, until - _EARLIEST_SEC
