"""What a feed has told of each train so far. The service and the recording's reader share this, and so agree."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

import pandas as pd

from ride_pipeline.errors import RideError
from ride_pipeline.sources.gtfs.planned import Timetable
from ride_pipeline.sources.gtfs.realtime import Version, as_tables, start_day
from ride_pipeline.sources.gtfs.recording import frames, versions
from ride_pipeline.sources.gtfs.stops import TIMETABLE
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder

_VERSIONS_AT_ONCE = 10_000


class Tracker:
    """`events` has a row for each arrival and departure of each trip that was listed; see `sql/gtfs/merged.sql`.

    A trip's rows are together and in travel order. Times are in seconds since 1970.
    """

    def __init__(self) -> None:
        self.events = pd.DataFrame()
        self.unmatched = 0  # of the last versions, those of a trip that the timetable lacks

    def apply(self, timetable: Timetable, given: Sequence[Version], only: date | None = None) -> None:
        """Take in versions of trips that are later than all before, of any service day or of `only` one."""
        db, moments = timetable.db, [version.until for version in given]
        if moments:
            timetable.cover(min(moments), max(moments))
        for name, rows in zip(("trip_updates", "stop_updates"), as_tables(given), strict=True):
            db.register(name, rows)
        db.execute(f"create or replace table matched as {sql.query('gtfs/matched.sql')}", {"only": only}).fetchall()
        self.unmatched = db.execute("select count(*) from matched where unknown").fetchall()[0][0]
        db.execute(f"create or replace table stated as {sql.query('gtfs/stated.sql')}").fetchall()

        if self.events.empty:
            self.events = db.sql("from stated limit 0").df()
        again = self.events.trip.isin(db.sql("select distinct trip from stated").df().trip)
        db.register("earlier", self.events[again])
        merged = db.sql(sql.query("gtfs/merged.sql")).df()
        self.events = pd.concat([self.events[~again], merged], ignore_index=True) if (~again).any() else merged

    def forget(self, before: int) -> None:
        """Drop the trips that were last listed before this moment."""
        self.events = self.events[self.events.until >= before] if len(self.events) else self.events


def replayed(
    folder: DataFolder,
    days: Iterable[date],
    only: date | None = None,
    loaded: Timetable | None = None,
    until: float = math.inf,
    since: int = 0,
    tracker: Tracker | None = None,
) -> Tracker:
    """Track the recording of these days, each poll against the timetable that was in force.

    Only the polls between `since` and `until` count. They go on from a `tracker` of the earlier ones, if any.
    """
    tracker, in_raw = tracker or Tracker(), {raw.sequence: raw for raw in raw_files(folder, TIMETABLE)}
    for sequence, given in versions(
        (frame for frame in frames(folder, days) if frame.header.timestamp < until), _VERSIONS_AT_ONCE
    ):
        given = [one for one in given if one.until > since and (not only or start_day(one.update) in (None, only))]
        if not given:
            continue
        if sequence not in in_raw:
            raise RideError(
                f"The recording in {folder.root} needs the timetable number {sequence}, which raw has lost."
            )
        if not loaded or loaded.sequence != sequence:
            loaded = Timetable(folder, in_raw[sequence])
        tracker.apply(loaded, given, only)
    return tracker
