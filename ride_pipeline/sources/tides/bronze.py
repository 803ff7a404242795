"""Bronze for TIDES and GTFS: the rows that are in force, with their stations, and with their times in UTC."""

import logging
from datetime import date
from typing import Any

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.clock import days_of
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.sources.days import DayRule
from ride_pipeline.sources.gtfs.recorded_days import days_to_build, recorded_events
from ride_pipeline.sources.gtfs.stops import STOP_LIST, STOPS_CACHE, TIMETABLE
from ride_pipeline.sources.index import index_step, wanted_with_files, warn_of_bad_rows
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.tides.railway import setting_warning
from ride_pipeline.sources.tides.read import STOP_VISITS, TIDES_CACHE, TRIP_KEY, TRIPS_PERFORMED
from ride_pipeline.sources.tides.times import define_clock
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.tides import BRONZE_STOP_VISITS, BRONZE_STOPS, BRONZE_TRIPS_PERFORMED, RAW_TIDES

DAY_RULES = {kind: DayRule((kind,)) for kind in (STOP_VISITS, TRIPS_PERFORMED)}

log = logging.getLogger(__name__)


def write_stops(draft: Draft) -> None:
    files = raw_files(draft.folder, STOP_LIST, TIMETABLE)
    if not files:
        raise RideError("There is no list of stops. Run `ride ingest` on a GTFS stops.txt or zip.")
    paths = [STOPS_CACHE.get(draft.folder, raw, draft.scratch) for raw in files]
    sequences = [raw.sequence for raw in files]
    draft.db.execute(
        f"create view listed as select *, {sequences}[file_index::integer + 1] as raw_sequence from {sql.scan(paths)}"
    ).fetchall()
    draft.write(BRONZE_STOPS, sql.query("bronze/tides/stops.sql"))
    STOPS_CACHE.prune(draft.folder, keep=files)
    warn_of_bad_rows(draft, files[-1])


def write_month(draft: Draft) -> None:
    folder, db = draft.folder, draft.db
    recorded = _recorded(draft)
    if not (visits := _rows_in_force(draft, STOP_VISITS, recorded.get(STOP_VISITS))):
        raise RideError(f"There are no TIDES stop visits for {draft.partition}. Run `ride ingest`.")
    db.execute(f"create view parsed_visits as {visits}").fetchall()
    define_clock(db, folder.settings.railway.zone, *days_of(draft.partition))
    draft.write(BRONZE_STOP_VISITS, sql.query("bronze/tides/stop_visits.sql"))
    trips = _rows_in_force(draft, TRIPS_PERFORMED, recorded.get(TRIPS_PERFORMED)) or sql.no_rows(BRONZE_TRIPS_PERFORMED)
    draft.write(BRONZE_TRIPS_PERFORMED, f"from ({trips}) order by service_date, trip_id_performed")
    TIDES_CACHE.prune(folder, keep=(raw for rule in DAY_RULES.values() for raw in rule.files(folder).values()))
    _warn_of_gaps(draft)


def define_bronze_of(db: sql.Connection, folder: DataFolder, visits: pa.Table) -> None:
    """Make bronze's two tables stand for rows of `read_stop_visits`. `db` needs the macros of `define_clock`.

    Their trips are described by the folder's `trips_performed`, of their own day or else of an earlier one.
    """
    sql.expose(db, folder, BRONZE_STOPS)
    db.register("parsed_visits", visits.append_column("raw_sequence", pa.nulls(len(visits), pa.int32())))
    sql.store(db, "own_visits", "bronze/tides/stop_visits.sql")
    if "route_id" in visits.column_names:  # they come from a feed, and describe their own trips
        db.register("visits", visits)
        sql.define(db, BRONZE_STOP_VISITS, "from own_visits")
        sql.define(db, BRONZE_TRIPS_PERFORMED, sql.query("gtfs/trips_performed.sql"))
        return
    own_months = {f"{day:%Y-%m}" for day in visits["service_date"].unique().to_pylist()}
    earlier = [month for month in folder.partitions(BRONZE_TRIPS_PERFORMED) if month < max(own_months, default="")]
    for table in (BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED):
        sql.expose(db, folder, table, [*own_months, *sorted(earlier)[-1:]])
    sql.store(db, "own_trips", "bronze/tides/own_trips.sql")
    sql.define(db, BRONZE_STOP_VISITS, "from own_visits")
    sql.define(db, BRONZE_TRIPS_PERFORMED, "from own_trips")
    unlisted = f"select distinct trip_id_performed from own_visits anti join own_trips using ({', '.join(TRIP_KEY)})"
    if names := [repr(name[:40]) for (name,) in db.execute(f"{unlisted} order by all").fetchall()]:
        log.warning(
            "The folder's trips_performed lacks %s (%s), so the forecast knows no relation or category there.",
            counted(len(names), "trip"),
            first_few(names),
        )


def days_with_visits(folder: DataFolder) -> set[str]:
    """The service days that a file or the recording has, as ISO dates."""
    return {*DAY_RULES[STOP_VISITS].files(folder), *map(str, days_to_build(folder))}


def _days_from_recording(folder: DataFolder, month: str) -> dict[date, list[int]]:
    """A file goes before the recording, since it has the railway's own measurements."""
    in_files = DAY_RULES[STOP_VISITS].files(folder, month)
    return {day: sizes for day, sizes in days_to_build(folder, month).items() if str(day) not in in_files}


def _recorded(draft: Draft) -> dict[str, str]:
    """For each of the two tables, a query for the month's rows that come from the recording of a feed."""
    if not (days := _days_from_recording(draft.folder, draft.partition)):
        return {}
    events = sql.scan([recorded_events(draft.folder, day) for day in days], by_name=True)
    draft.db.execute(f"create view events as from {events}").fetchall()
    sql.store(draft.db, "visits", "gtfs/stop_visits.sql")
    return {
        STOP_VISITS: "select *, null::integer as raw_sequence from visits",
        TRIPS_PERFORMED: sql.query("gtfs/trips_performed.sql"),
    }


def _rows_in_force(draft: Draft, kind: str, recorded: str | None) -> str | None:
    """A query for the month's parsed rows, each day's from the file that is in force for it."""
    sources = DAY_RULES[kind].files(draft.folder, draft.partition)
    selects = [f"from ({recorded}) where not list_contains({list(sources)}::date[], service_date)"] if recorded else []
    for raw in {raw.sequence: raw for raw in sources.values()}.values():
        days = ", ".join(f"date {sql.literal(day)}" for day, its in sources.items() if its.sequence == raw.sequence)
        parsed = sql.scan([TIDES_CACHE.get(draft.folder, raw, draft.scratch)])
        selects.append(f"select *, {raw.sequence} as raw_sequence from {parsed} where service_date in ({days})")
        warn_of_bad_rows(draft, raw)
    return " union all by name ".join(selects) or None


def _warn_of_gaps(draft: Draft) -> None:
    unlisted_stops, unlisted_trips = draft.db.execute(sql.query("bronze/tides/unlisted.sql")).fetchall()[0]
    if unlisted_stops:
        draft.warn(
            f"{draft.partition}: no GTFS list has {counted(len(unlisted_stops), 'stop')} that trains call at "
            f"({first_few([repr(stop[:40]) for stop in unlisted_stops])}). Each counts as a station without a name or "
            "position until you ingest a stops.txt that has it."
        )
    if unlisted_trips:
        draft.warn(
            f"{draft.partition}: trips_performed lacks {counted(unlisted_trips, 'trip')} of the stop visits. They go "
            "by their trip_id_performed, without a relation or category, until you ingest a file that has them."
        )
    if warning := setting_warning(draft.db, draft.folder, "from bronze.stops"):
        draft.warn(warning)


def _month_inputs(folder: DataFolder, month: str) -> Any:
    railway = folder.settings.railway
    days = [
        {day: (raw.sequence, raw.sha256) for day, raw in r.files(folder, month).items()} for r in DAY_RULES.values()
    ]
    recorded = {str(day): sizes for day, sizes in _days_from_recording(folder, month).items()}
    return days, railway.timezone, "timezone" in railway.model_fields_set, *[recorded] * bool(recorded)


STEPS = (
    index_step(RAW_TIDES, STOP_VISITS, TRIPS_PERFORMED, STOP_LIST, TIMETABLE),
    Step(
        BRONZE_STOPS.key,
        (BRONZE_STOPS,),
        write_stops,
        after=(RAW_TIDES,),
        inputs=lambda folder, _: [raw.sha256 for raw in raw_files(folder, STOP_LIST, TIMETABLE)],
        partitions=wanted_with_files(STOP_LIST, TIMETABLE),
    ),
    Step(
        BRONZE_STOP_VISITS.key,
        (BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED),
        write_month,
        needs=(BRONZE_STOPS,),
        after=(RAW_TIDES,),
        inputs=_month_inputs,
        partitions=lambda folder: {day[:7] for day in days_with_visits(folder)},
    ),
)
