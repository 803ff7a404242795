"""The trains that are expected to run on a day: by the folder's timetable, or else as on earlier days of its kind.

Silver's own trains of that day will not do, since they tell which ones were cancelled or added later.
"""

import logging
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Dates, Ids, offsets, seconds, weekday
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import NEVER, Journeys
from ride_pipeline.sources.gtfs.schedule import Schedule, read_schedule
from ride_pipeline.sources.gtfs.stops import TIMETABLE
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline.store.tables.tides import BRONZE_STOPS

_LIKE_DAYS, _CACHED_DAYS = 3, 12
_NEWEST, _OLDEST = timedelta(days=2), timedelta(days=120)  # yesterday's trains may still be running

log = logging.getLogger(__name__)


def expected_journeys(history: History, days: Dates, most_events: int) -> Journeys:
    """The first events of the trains expected on these ascending service days, with no routes or observed times."""
    data_days = history.service_days(days[0].item() - _OLDEST, days[-1].item())
    load, parts = lru_cache(_CACHED_DAYS)(lambda day: history.as_run(day, day, routes=False)), []
    for day in days.tolist():
        earlier = data_days[(data_days >= day - _OLDEST) & (data_days <= day - _NEWEST)]
        alike = earlier[_kind(history, earlier) == _kind(history, np.array([day], "datetime64[D]"))]
        chosen = (alike if len(alike) else earlier)[-_LIKE_DAYS:].tolist() or [day - _OLDEST - _NEWEST]  # has none
        usual = _usual(list(map(load, chosen)), day)
        trains = _from_timetable(history, day, usual) or usual
        parts.append(trains.take(np.arange(len(trains)), np.array(most_events)))
    return Journeys.joined(parts)


def _usual(like_days: list[Journeys], day: date) -> Journeys:
    """The trains that ran on at least half of these days, each as it last ran, moved to `day`."""
    runs = Journeys.joined(like_days)
    by_train = pd.Series(np.arange(len(runs))).groupby(runs.train_id)
    usual = runs.take(by_train.max()[2 * by_train.size() >= len(like_days)].to_numpy(np.int64))
    later = (seconds(day) - seconds(usual.service_date))[usual.journey_of_event]
    today, never = np.full(len(usual), day, "datetime64[D]"), np.full(len(later), NEVER)
    return replace(usual, service_date=today, planned=usual.planned + later, observed=never)


def _kind(history: History, days: Dates) -> Ids:
    """Working days are of one kind, and each day of the weekend is of its own."""
    return np.where(history.profile.is_weekend(seconds(days)), weekday(seconds(days)), -1)


def _from_timetable(history: History, day: date, usual: Journeys) -> Journeys | None:
    """The trips of the latest timetable that has any on this day. They take their category from their relation."""
    for raw in reversed(raw_files(history.folder, TIMETABLE)):
        events = _planned_events(history, raw.path(history.folder), raw.origin, day, usual)
        if len(events):
            break
    else:
        return None
    counts = events.groupby("trip_id", sort=False).size().to_numpy()
    trips = events.iloc[offsets(counts)[:-1]]
    of_relation = pd.DataFrame({"category": usual.category_name, "operator": usual.operator}).groupby(
        np.asarray(usual.relation)
    )
    known = of_relation.first().reindex(trips.relation)
    no_lines = pd.Categorical.from_codes(np.zeros(len(events), np.int8), pd.Index([""], dtype="str"))
    return replace(
        usual,
        train_id=trips.train_id.to_numpy(object),
        service_date=np.full(len(trips), day, "datetime64[D]"),
        relation=pd.Categorical(trips.relation),
        category_name=pd.Categorical(known.category),
        operator=pd.Categorical(known.operator),
        first=offsets(counts),
        op_id=events.op_id.to_numpy(),
        event_type=events.event_type.to_numpy(),
        arr_line=no_lines,
        dep_line=no_lines,
        planned=events.planned.to_numpy(),
        observed=np.full(len(events), NEVER),
        first_step=np.zeros(len(events) + 1, np.int64),
    )


@lru_cache(maxsize=4)  # a file in raw never changes
def _schedule(path: Path, name: str) -> Schedule | None:
    """Ingesting a timetable takes only its stops, so its trips may turn out to be unreadable."""
    try:
        return read_schedule(path, name)
    except RideError as error:
        log.warning("%s No train is expected by that timetable.", error)
        return None


def _planned_events(history: History, path: Path, name: str, day: date, usual: Journeys) -> pd.DataFrame:
    if not (schedule := _schedule(path, name)):
        return pd.DataFrame()
    with sql.reading(history.folder, BRONZE_STOPS, OP_NODES) as db:
        for table, rows in schedule.items():
            db.register(table, rows)
        db.register("earlier_trains", pd.DataFrame({"train_id": pd.array(usual.train_id, dtype="str")}))
        sql.store(db, "day_trips", "gtfs/trips.sql", first_day=day, last_day=day)
        return db.sql(sql.query("gold/timetable_events.sql")).df()
