"""Cleaning as of a moment, on journeys that may be unfinished."""

import logging
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.silver.cleaning import clean
from ride_pipeline.silver.infrabel_rows import trains_and_visits
from ride_pipeline.silver.journeys import find_routes, journeys_with_paths
from ride_pipeline.silver.tides import clean_tides_as_of
from ride_pipeline.sources.infrabel.read_punctuality import read_punctuality
from ride_pipeline.sources.tides.read import read_stop_visits
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import encoded
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES, OP_SPELLINGS
from ride_pipeline.store.tables.silver import PATHS
from ride_pipeline.store.tables.tides import HOPS

log = logging.getLogger(__name__)


def read_own_rows(folder: DataFolder, path: Path) -> pa.Table:
    """Read a file of running trains for `clean_as_of`: in Infrabel's columns or TIDES', as the folder's files are."""
    return read_punctuality(path) if is_infrabel(folder) else read_stop_visits(path)


def clean_as_of(folder: DataFolder, rows: pa.Table, at: datetime) -> tuple[pa.Table, pa.Table, pa.Table]:
    """Clean rows like bronze's with what was known at `at`, and return the events, journeys and rejected journeys.

    They have silver's columns, and nothing is written. An event still to come has no observed time and no delay.
    """
    if not folder.partitions(NODE_LINKS):
        raise RideError(f"{folder.root} has no network yet. Run `ride build`.")
    with sql.reading(folder, OP_NODES, LINE_SECTIONS, NODE_LINKS, OP_SPELLINGS, PATHS, HOPS) as db:
        journeys = _clean_infrabel(db, rows, at) if is_infrabel(folder) else clean_tides_as_of(db, folder, rows, at)
        events = db.sql(sql.query("silver/events.sql")).to_arrow_table()
        return events, journeys, db.sql(sql.query("silver/rejected_journeys.sql")).to_arrow_table()


def _clean_infrabel(db: sql.Connection, rows: pa.Table, at: datetime) -> pa.Table:
    db.register("given", rows)
    db.execute(f"create table known as {sql.no_rows(BRONZE_EVENTS)}").fetchall()
    db.execute(f"insert into known by name {sql.query('silver/known_rows.sql')}", {"as_of": at}).fetchall()
    events = clean(db, *trains_and_visits(db, encoded(db.table("known").to_arrow_table())), at)
    for name, count in db.execute("from unknown_names limit 5").fetchall():
        log.warning("No point is known by %r, so %d of the rows are left out.", name, count)
    return journeys_with_paths(db, find_routes(db, events)[1])
