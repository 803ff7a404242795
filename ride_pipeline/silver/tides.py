"""Silver from TIDES: the benchmark gets the events that were observed, and analysts get every visit."""

import logging
from datetime import UTC, datetime

import pyarrow as pa

from ride_pipeline.runtime.clock import days_of
from ride_pipeline.runtime.text import first_few
from ride_pipeline.silver.journeys import complete_paths, journeys_with_paths
from ride_pipeline.silver.trips import write_trips
from ride_pipeline.sources.tides.bronze import define_bronze_of
from ride_pipeline.sources.tides.times import define_clock
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.silver import CLEANING_COUNTS, EVENTS, JOURNEYS, PATHS, REJECTED_JOURNEYS

log = logging.getLogger(__name__)


def write_tides_month(draft: Draft) -> None:
    db, month = draft.db, {"month": f"{draft.partition}-01"}
    define_clock(db, draft.folder.settings.railway.zone, *days_of(draft.partition))
    _clean(db)
    draft.write(CLEANING_COUNTS, sql.query("silver/tides/cleaning_counts.sql"), month)
    db.execute("drop table source_events").fetchall()
    draft.write(EVENTS, sql.query("silver/events.sql"))
    draft.write(REJECTED_JOURNEYS, sql.query("silver/rejected_journeys.sql"))
    db.register("cleaned_journeys", _journeys(db))
    draft.write(JOURNEYS, "select * exclude (category) from cleaned_journeys")
    draft.write(PATHS, "select $month::date as month, * from routes", month)
    db.unregister("cleaned_journeys")
    db.execute(
        f"""
        drop table split;
        drop table legs;
        create view source_trips as {sql.query("silver/tides/source_trips.sql")};
        create view source_visits as {sql.query("silver/tides/source_visits.sql")};
        """
    ).fetchall()
    write_trips(draft)


def clean_tides_as_of(db: sql.Connection, folder: DataFolder, visits: pa.Table, at: datetime) -> pa.Table:
    """Clean unfinished stop visits as of the clock time `at`, and return the journeys, with a `category` too."""
    zone = folder.settings.railway.zone
    define_clock(db, zone, at.date(), at.date())
    define_bronze_of(db, folder, visits)
    _clean(db, at.replace(tzinfo=zone).astimezone(UTC).replace(tzinfo=None))
    unknown = db.execute("select distinct source_stop_id from tides_visits where op_id is null order by all")
    if stops := [repr(stop[:40]) for (stop,) in unknown.fetchall()]:
        log.warning("Silver has no station for %s, so the visits there are left out.", first_few(stops))
    return _journeys(db)


def _clean(db: sql.Connection, as_of: datetime | None = None) -> None:
    """Make working tables like those of `cleaning.py`. With `as_of`, a time in UTC, journeys may be unfinished."""
    sql.store(db, "trains", "silver/tides/trips.sql")
    sql.store(db, "tides_visits", "silver/tides/visits.sql", as_of=as_of)
    sql.store(db, "source_events", "silver/tides/source_events.sql", as_of=as_of)
    sql.store(db, "rejected", "silver/tides/rejected.sql")
    sql.store(db, "split", "silver/tides/split.sql")
    sql.store(db, "summaries", "silver/summaries.sql")


def _journeys(db: sql.Connection) -> pa.Table:
    """The journeys that are kept, with their paths and category. It leaves each hop's path in `routes`."""
    sql.store(db, "legs", "silver/tides/legs.sql")
    db.register("routes", complete_paths(db, db.sql(sql.query("silver/tides/routes.sql")).to_arrow_table()))
    steps = db.sql(sql.query("silver/tides/steps.sql")).to_arrow_table()["link_ids"].combine_chunks()
    kept = db.sql("select category from trains semi join summaries using (journey) order by journey").to_arrow_table()
    return journeys_with_paths(db, steps).append_column("category", kept["category"])
