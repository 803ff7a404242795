"""Write a folder's trains as TIDES `stop_visits` and `trips_performed`, with a GTFS `stops.txt`."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.export.stations import match_stations, read_timetable_stops
from ride_pipeline.runtime.clock import days_of
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.tides.times import define_clock
from ride_pipeline.store import sql
from ride_pipeline.store.catalog import months_without_trips
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.tables.bronze import BRONZE_OP_NODES
from ride_pipeline.store.tables.network import OP_NODES, OP_SPELLINGS
from ride_pipeline.store.tables.tides import BRONZE_STOP_VISITS, BRONZE_STOPS, BRONZE_TRIPS_PERFORMED
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS

_CSV = "format csv, timestampformat '%Y-%m-%dT%H:%M:%SZ'"


@dataclass(frozen=True)
class Exported:
    visits: int
    trips: int
    matches: pa.Table | None  # with a timetable: each point and each station, beside its match if it has one


def export_tides(folder: DataFolder, target: Path, stops: Path | None = None) -> Exported:
    """Write the three files. With `stops`, a GTFS `stops.txt` or zip, stations take that timetable's ids.

    A table that is too large to be ingested as one file is written as a file for each month.
    """
    if not folder.partitions(TRIPS) or months_without_trips(folder):
        raise RideError("silver.trips has not been built. Run `ride build`.")
    if stops and stops.resolve() == (target / "stops.txt").resolve():
        raise RideError(f"The export would overwrite {stops}. Export to another folder.")
    timetable = read_timetable_stops(stops, folder.settings.railway.country) if stops else None
    months = sorted({*folder.partitions(TRIPS), *folder.partitions(BRONZE_TRIPS_PERFORMED)})
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".export-", dir=target) as directory, sql.connect(folder) as db:
        aside = Path(directory)
        for table in (OP_NODES, OP_SPELLINGS, STOP_VISITS, BRONZE_OP_NODES, BRONZE_STOPS, BRONZE_STOP_VISITS):
            sql.expose(db, folder, table)
        match_stations(db, timetable)
        sql.store(db, "own_stops", "export/own_stops.sql")
        sql.store(db, "stop_ids", "export/stop_ids.sql")
        _copy(db, "export/stops.sql", aside / "stops.txt")
        matches = db.sql(sql.query("export/match_list.sql")).to_arrow_table() if stops else None
        visits = trips = 0
        for month in months:
            _define_month(db, folder, month)
            visits += _copy(db, "export/stop_visits.sql", aside / f"stop_visits_{month}.csv")
            trips += _copy(db, "export/trips_performed.sql", aside / f"trips_performed_{month}.csv")
        for name in ("stop_visits", "trips_performed"):
            _join_months(aside, name)
            for earlier in (*target.glob(f"{name}.csv"), *target.glob(f"{name}_[0-9][0-9][0-9][0-9]-[0-9][0-9].csv")):
                earlier.unlink()
        for file in aside.iterdir():
            file.replace(target / file.name)
    return Exported(visits, trips, matches)


def _define_month(db: sql.Connection, folder: DataFolder, month: str) -> None:
    """Define `visits` and `trips`, in the columns of the bronze tables of TIDES.

    What came in as TIDES goes out from bronze. Silver has blanked impossible times, so another folder would not reject
    the same journeys.
    """
    for table in (STOP_VISITS, TRIPS, BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED):
        sql.expose(db, folder, table, [month])
    if is_infrabel(folder):
        define_clock(db, folder.settings.railway.zone, *days_of(month))
        visits, trips = sql.query("export/silver_visits.sql"), sql.query("export/silver_trips.sql")
    else:
        visits, trips = "from bronze.stop_visits", "from bronze.trips_performed"
    db.execute(f"create or replace view visits as {visits}; create or replace view trips as {trips}").fetchall()


def _copy(db: sql.Connection, query: str, file: Path) -> int:
    """Write a query's rows as CSV, and return their number."""
    return int(db.execute(f"copy ({sql.query(query)}) to {sql.literal(file)} ({_CSV})").fetchall()[0][0])


def _join_months(directory: Path, name: str) -> None:
    first, *others = files = sorted(directory.glob(f"{name}_*.csv"))
    if sum(file.stat().st_size for file in files) > limits.FILE_BYTES:
        return
    with first.replace(directory / f"{name}.csv").open("ab") as joined:
        for file in others:
            with file.open("rb") as rows:
                rows.readline()
                shutil.copyfileobj(rows, joined)
            file.unlink()
