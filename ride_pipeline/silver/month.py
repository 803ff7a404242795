"""The step that makes a month of silver: the benchmark's events and journeys, and the analysts' tables."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.network.hops import hops_digest
from ride_pipeline.runtime.text import first_few
from ride_pipeline.silver.cleaning import clean
from ride_pipeline.silver.infrabel_rows import trains_and_visits
from ride_pipeline.silver.journeys import find_routes, journeys_with_paths
from ride_pipeline.silver.released import released_files, write_released
from ride_pipeline.silver.tides import write_tides_month
from ride_pipeline.silver.trips import write_infrabel_trips
from ride_pipeline.sources.release.files import released_months
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import encoded
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import file_version
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.parquet import read_months
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES, OP_SPELLINGS
from ride_pipeline.store.tables.silver import CLEANING_COUNTS, EVENTS, JOURNEYS, PATHS, REJECTED_JOURNEYS
from ride_pipeline.store.tables.tides import BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED, HOPS
from ride_pipeline.store.tables.trips import LINK_DAYS, STOP_VISITS, TRIPS


def write_month(draft: Draft) -> None:
    if is_infrabel(draft.folder):
        _write_infrabel_month(draft)
    else:
        write_tides_month(draft)


def _write_infrabel_month(draft: Draft) -> None:
    month = {"month": f"{draft.partition}-01"}
    # A month of the release has no bronze rows, so its counts come out as zeros.
    trains, visits = trains_and_visits(draft.db, encoded(read_months(draft.folder, BRONZE_EVENTS, [draft.partition])))
    events = clean(draft.db, trains, visits)
    if files := released_files(draft.folder, draft.partition):
        write_released(draft, files)
    else:
        _write_cleaned(draft, events)
    draft.db.unregister("split")
    del events  # for its memory
    draft.write(PATHS, sql.query("silver/paths.sql"), month)
    draft.write(REJECTED_JOURNEYS, sql.query("silver/rejected_journeys.sql"))
    lacking = bool(files or draft.db.execute("from taken_paths where link_ids is null limit 1").fetchall())
    draft.write(CLEANING_COUNTS, sql.query("silver/cleaning_counts.sql"), month | {"paths_may_lack": lacking})
    write_infrabel_trips(draft, None if files else visits)
    _warn_of_unknown_names_and_paths(draft)


def _write_cleaned(draft: Draft, events: pa.Table) -> None:
    """Write the month's events and journeys, and leave the paths they take in `taken_paths`."""
    db = draft.db
    with draft.writing(EVENTS, [events.select(EVENTS.names)]):
        routes, steps = find_routes(db, events)
        draft.write_batches(JOURNEYS, [journeys_with_paths(db, steps)])
    db.register("taken_paths", routes)


def _warn_of_unknown_names_and_paths(draft: Draft) -> None:
    db = draft.db
    counts = dict(db.execute("select rule, count from silver.cleaning_counts where action = 'unresolved'").fetchall())
    if counts["unknown_name"]:
        names = [repr(name) for name, _ in db.execute("from unknown_names").fetchall()]
        draft.warn(
            f"{draft.partition}: no point is known by {first_few(names)}, so {counts['unknown_name']:,} of the daily "
            "rows are left out of the events. The monthly file, which has point numbers, will bring them in."
        )
    if counts["no_path"]:
        pairs = db.execute("select distinct from_op_id, to_op_id from silver.paths where link_ids is null order by all")
        ends = [f"{start} to {end}" for start, end in pairs.fetchall()]
        draft.warn(
            f"{draft.partition}: the network has no path from {first_few(ends)}. "
            f"The journeys are kept, with a null path for {counts['no_path']:,} of their steps."
        )


def _months(folder: DataFolder) -> set[str]:
    return {*folder.partitions(BRONZE_EVENTS), *folder.partitions(BRONZE_STOP_VISITS), *released_months(folder)}


def _inputs(folder: DataFolder, month: str) -> Any:
    """List what decides a month besides bronze. Only one with daily rows depends on the names that are known."""
    bronze = folder.file(BRONZE_EVENTS, month)
    spellings = Manifests(folder).get(OP_SPELLINGS, WHOLE) if _has_daily_rows(bronze, file_version(bronze)) else None
    released = {table: raw.sha256 for table, raw in released_files(folder, month).items()}
    railway = folder.settings.railway
    return released, spellings and spellings.digest, hops_digest(folder, month), railway.timezone, railway.on_time_sec


@lru_cache(maxsize=1 << 10)  # each plan of a build asks of every month
def _has_daily_rows(bronze: Path, _version: object) -> bool:
    try:
        footer = pq.read_metadata(bronze)
    except (OSError, ValueError):  # not there, or damaged and about to be built again
        return False
    column = footer.schema.names.index("provisional")
    groups = (footer.row_group(group).column(column).statistics for group in range(footer.num_row_groups))
    return any(statistics is not None and statistics.max for statistics in groups)


MONTH_STEP = Step(
    "silver.events",
    # The paths are renamed in first, so that no crash leaves a journey whose path would be searched again.
    (PATHS, STOP_VISITS, TRIPS, LINK_DAYS, EVENTS, JOURNEYS, REJECTED_JOURNEYS, CLEANING_COUNTS),
    write_month,
    needs=(BRONZE_EVENTS, BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED),
    after=(OP_NODES, LINE_SECTIONS, NODE_LINKS, OP_SPELLINGS, HOPS),
    inputs=_inputs,
    partitions=_months,
)
