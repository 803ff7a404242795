"""A timetable of raw, loaded for matching updates to it."""

import tempfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pandas as pd

from ride_pipeline.sources.gtfs.schedule import read_schedule
from ride_pipeline.sources.gtfs.stops import STOPS_CACHE
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder

_DAYS_AROUND = 2
_PLANNED_AHEAD_SEC = 3600  # more is read than was asked for, which then serves the next polls


class Timetable:
    """A database with the trains' `calls`, `trains` and `stops`, and with `days` and `day_trips` around some day.

    One thread uses it at a time.
    """

    def __init__(self, folder: DataFolder, raw: RawFile) -> None:
        self.sequence, self.zone, self.db = raw.sequence, folder.settings.railway.zone, sql.connect(folder)
        self._span: tuple[date, date] | None = None
        self._planned: tuple[int, int, pd.DataFrame] | None = None
        for table, rows in read_schedule(raw.path(folder), raw.origin).items():
            self.db.from_arrow(rows).create(table)
        with tempfile.TemporaryDirectory(dir=folder.state) as scratch:
            listed = sql.scan([STOPS_CACHE.get(folder, raw, Path(scratch))])
            self.db.execute(f"create view listed as select *, 0 as raw_sequence from {listed}").fetchall()
            sql.store(self.db, "stops", "bronze/tides/stops.sql")
        sql.store(self.db, "calls", "gtfs/calls.sql")
        sql.store(self.db, "trains", "gtfs/trains.sql")
        self.db.execute("drop table stop_times").fetchall()

    def cover(self, first: int, last: int) -> None:
        """Have the service days at hand whose trains can run between these moments, in seconds since 1970."""
        margin = timedelta(days=_DAYS_AROUND)
        span = self.day_of(first) - margin, self.day_of(last) + margin
        if span == self._span:
            return
        days = pd.date_range(*span).date
        # GTFS counts from noon less 12 hours, which is not midnight when the clocks change.
        starts = [int(datetime.combine(day, time(12), self.zone).timestamp()) - 12 * 3600 for day in days]
        self.db.execute(
            "drop table if exists days; drop table if exists day_trips; drop table if exists names"
        ).fetchall()
        self.db.execute(
            "create table days as select unnest($1::date[]) as service_date, unnest($2) as day_start",
            [list(days), starts],
        ).fetchall()
        sql.store(self.db, "day_trips", "gtfs/trips.sql", first_day=span[0], last_day=span[1])
        sql.store(self.db, "names", "gtfs/names.sql")
        self._span = span

    def day_of(self, moment: int) -> date:
        return datetime.fromtimestamp(moment, self.zone).date()

    def planned(self, first: int, last: int) -> pd.DataFrame:
        """The events of the trains that are planned to run between two moments, in some of `Tracker`'s columns."""
        if not (self._planned and self._planned[0] <= first and last <= self._planned[1]):
            self.cover(first, first)
            span = {"first": first, "last": last + _PLANNED_AHEAD_SEC}
            self._planned = first, span["last"], self.db.execute(sql.query("gtfs/planned.sql"), span).df()
        events = self._planned[2]
        return events[(events.start <= last) & (events.finish >= first)].reset_index(drop=True)

    def stations(self) -> pd.DataFrame:
        """The `station_id` and `station_name` of each station at which a train stops."""
        served = "(from calls where not runs_through)"
        return self.db.sql(
            f"select distinct station_id, station_name from stops semi join {served} using (station_id) order by 2"
        ).df()
