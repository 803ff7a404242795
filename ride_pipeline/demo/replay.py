"""Stop visits played back as a GTFS timetable and a GTFS-Realtime feed, for the demo, tests and benchmarks."""

import zipfile
from datetime import date
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pandas as pd
from google.transit import gtfs_realtime_pb2 as realtime

from ride_pipeline.gold.arrays import HOUR, offsets
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.sources.tides.times import define_clock
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS

LISTED_BEFORE_SEC, LISTED_AFTER_SEC = 1800, 900  # how long a trip is in the feed before its start and after its end
_LEAST_AHEAD_SEC = 60  # the operator expects an overdue train this soon
_RAIL = 2


class Replay:
    """A railway's trains as its operator would have published them.

    `visits` and `trips` have the columns of `bronze.stop_visits` and `bronze.trips_performed`, with times in UTC, and
    `stops` those of `stops.txt`. A message lists the stops that a train has reached, and the next one with the delay
    carried on. It tells nothing of what came later.
    """

    def __init__(
        self, visits: pd.DataFrame, trips: pd.DataFrame, stops: pd.DataFrame, zone: ZoneInfo, dated: bool = True
    ) -> None:
        """Without `dated`, trips keep their ids, for a timetable that is not `write_timetable`'s."""
        self.stops, self.zone = stops, zone
        with duckdb.connect() as db:
            db.register("visits", visits)
            db.register("trips", trips)
            self.calls = calls = db.sql(sql.query("demo/replay_calls.sql"), params={"dated": dated}).df()
        trip = pd.factorize(calls.trip_id)[0]
        self._first = offsets(np.bincount(trip))
        self._columns = {name: calls[name].to_numpy() for name in calls}
        # These three are (calls, 2): arrival and departure.
        self._planned = calls[["planned_arrival", "planned_departure"]].to_numpy()
        self._actual = calls[["actual_arrival", "actual_departure"]].to_numpy(float, copy=True)
        self._actual[calls.skipped] = np.nan
        self._passed = _passing_times(trip.repeat(2), self._planned.ravel(), self._actual.ravel()).reshape(-1, 2)

        first, last = self._first[:-1], self._first[1:] - 1
        cancelled = self._columns["cancelled"][first]
        self._listed_from = np.fmin(self._planned[first, 1], self._passed[first, 1]) - LISTED_BEFORE_SEC
        self._listed_until = np.where(cancelled, self._planned[last, 0], self._passed[last, 1]) + LISTED_AFTER_SEC

    @classmethod
    def of_folder(cls, folder: DataFolder, first_day: date, last_day: date) -> Self:
        """Replay some service days of a built folder."""
        zone, days = folder.settings.railway.zone, f"service_date between '{first_day}' and '{last_day}'"
        with sql.reading(folder, STOP_VISITS, TRIPS, partitions=months_between(first_day, last_day)) as db:
            sql.expose(db, folder, OP_NODES)
            define_clock(db, zone, first_day, last_day)
            visits = db.sql(f"from ({sql.query('export/silver_visits.sql')}) where {days}").df()
            trips = db.sql(f"from ({sql.query('export/silver_trips.sql')}) where {days}").df()
            stops = db.sql(
                "select op_id::varchar as point, coalesce(stop_id, point) as stop_id, op_name as stop_name, "
                "lat as stop_lat, lon as stop_lon from silver.op_nodes"
            ).df()
        visits["stop_id"] = visits.stop_id.map(stops.set_index("point").stop_id)
        return cls(visits.dropna(subset="stop_id"), trips, stops.drop(columns="point"), zone)

    def write_timetable(self, path: Path) -> Path:
        """Write the GTFS zip. A trip's id is its train's, a colon, and its day, such as `1108:20250402`."""
        calls = self.calls
        trips = calls.drop_duplicates("trip_id", keep="last")
        routes, days = trips.drop_duplicates("route_id"), trips.start_date.unique()
        noon = (pd.to_datetime(calls.start_date) + pd.Timedelta(hours=12)).dt.tz_localize(self.zone)
        day_start = noon.dt.as_unit("s").astype(np.int64) - 12 * HOUR  # GTFS's rule, for the days when clocks change
        tables: dict[str, Any] = {
            "agency": {"agency_name": ["Replay"], "agency_url": "http://localhost", "agency_timezone": self.zone.key},
            "stops": self.stops,
            "routes": {"route_id": routes.route_id, "route_short_name": routes.category, "route_type": _RAIL},
            "calendar_dates": {"service_id": days, "date": days, "exception_type": 1},
            "trips": {
                "route_id": trips.route_id,
                "service_id": trips.start_date,
                "trip_id": trips.trip_id,
                "trip_short_name": trips.train_id,
                "trip_headsign": trips.stop_id.map(self.stops.set_index("stop_id").stop_name),
            },
            "stop_times": {
                "trip_id": calls.trip_id,
                "arrival_time": _gtfs_times(calls.planned_arrival - day_start),
                "departure_time": _gtfs_times(calls.planned_departure - day_start),
                "stop_id": calls.stop_id,
                "stop_sequence": calls.stop_sequence,
                "pickup_type": calls.runs_through.astype(int),
                "drop_off_type": calls.runs_through.astype(int),
            },
        }
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, columns in tables.items():
                # ZipInfo has a fixed date, so the same trains give the same bytes.
                member = zipfile.ZipInfo(f"{name}.txt")
                archive.writestr(member, pd.DataFrame(columns).to_csv(index=False), zipfile.ZIP_DEFLATED)
        return path

    def message(self, at: int) -> bytes:
        """The trip updates at a moment, in seconds since 1970, as protobuf."""
        message = realtime.FeedMessage()
        message.header.gtfs_realtime_version, message.header.timestamp = "2.0", at
        for trip in np.flatnonzero((self._listed_from <= at) & (at <= self._listed_until)):
            first, trip_id = self._first[trip], self._columns["trip_id"][self._first[trip]]
            update = message.entity.add(id=trip_id).trip_update
            update.trip.trip_id, update.trip.start_date = trip_id, self._columns["start_date"][first]
            if self._columns["cancelled"][first]:
                update.trip.schedule_relationship = realtime.TripDescriptor.CANCELED
            else:
                self._add_stops(update, slice(first, self._first[trip + 1]), at)
        return bytes(message.SerializeToString())

    def _add_stops(self, update: Any, calls: slice, at: int) -> None:
        columns = [self._columns[name] for name in ("stop_sequence", "stop_id", "skipped")]
        rows = zip(*(c[calls].tolist() for c in (*columns, self._planned, self._actual, self._passed)), strict=True)
        delay = 0
        for sequence, stop_id, skipped, *times in rows:
            stop = update.stop_time_update.add(stop_sequence=sequence, stop_id=stop_id)
            if skipped:
                stop.schedule_relationship = stop.SKIPPED
                continue
            for event, planned, actual, passed in zip((stop.arrival, stop.departure), *times, strict=True):
                if passed > at:
                    event.time = max(planned + delay, at + (_LEAST_AHEAD_SEC if planned <= at else 1))
                    event.delay = event.time - planned
                    return
                if not np.isnan(actual):
                    delay = int(actual) - planned
                    event.time, event.delay = int(actual), delay
            if not stop.HasField("arrival") and not stop.HasField("departure"):
                stop.schedule_relationship = stop.NO_DATA


def _passing_times(trip: np.ndarray, planned: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """When each event is over. One that was not observed has the delay of its neighbours; NaN if the trip has none."""
    delays, times = pd.Series(actual - planned).groupby(trip), pd.Series(actual).groupby(trip)
    guess = np.fmin(planned + delays.ffill().fillna(delays.bfill()), times.bfill())
    return np.asarray(guess.groupby(trip).cummax())


def _gtfs_times(seconds: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(seconds.clip(lower=0))
    texts = np.array([f"{time // HOUR:02}:{time // 60 % 60:02}:{time % 60:02}" for time in distinct], object)
    return pd.Series(texts[codes], seconds.index)
