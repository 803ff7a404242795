"""The step that makes a month of events and journeys."""

from typing import Any

import pyarrow.parquet as pq

from ride_pipeline.silver.cleaning import clean
from ride_pipeline.silver.journeys import find_routes, journeys_with_paths
from ride_pipeline.silver.released import open_release, released_files, released_months
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.receipts import Receipts
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES, OP_SPELLINGS
from ride_pipeline.store.tables.silver import CLEANING_COUNTS, EVENTS, JOURNEYS, PATHS, REJECTED_JOURNEYS

_EXAMPLES = 3


def write_month(draft: Draft) -> None:
    db, month = draft.db, {"month": f"{draft.partition}-01"}
    released = open_release(draft)

    def with_released(select: str, query: str) -> str:
        return f"({select}) union all by name ({sql.query(query)})" if released else select

    clean(db)
    draft.write(EVENTS, with_released(sql.query("silver/events.sql"), "silver/released/events.sql"))
    routes = find_routes(db)
    db.execute("drop table split").fetchall()
    db.register("cleaned_journeys", journeys_with_paths(db, routes))
    draft.write(JOURNEYS, with_released("from cleaned_journeys", "silver/released/journeys.sql"))
    db.unregister("cleaned_journeys")
    db.register("routes", routes.drop_columns("places"))
    db.execute(f"create table taken_paths as {with_released('from routes', 'silver/released/paths.sql')}").fetchall()
    draft.write(PATHS, sql.query("silver/paths.sql"), month)
    draft.write(REJECTED_JOURNEYS, sql.query("silver/rejected_journeys.sql"))
    draft.write(CLEANING_COUNTS, sql.query("silver/cleaning_counts.sql"), month)
    _warn_of_the_unresolved(draft)


def _warn_of_the_unresolved(draft: Draft) -> None:
    db = draft.db
    counts = dict(db.execute("select rule, count from silver.cleaning_counts where action = 'unresolved'").fetchall())
    if counts["unknown_name"]:
        names = [repr(name) for name, _ in db.execute("from unknown_names").fetchall()]
        draft.warn(
            f"{draft.partition}: no point is known by {_some(names)}, so {counts['unknown_name']:,} of the daily "
            "rows are left out. The monthly file, which has point numbers, will bring them in."
        )
    if counts["no_path"]:
        pairs = db.execute("select distinct from_op_id, to_op_id from silver.paths where link_ids is null order by all")
        draft.warn(
            f"{draft.partition}: the network has no path from {_some([f'{a} to {b}' for a, b in pairs.fetchall()])}. "
            f"The journeys are kept, with a null path for {counts['no_path']:,} of their steps."
        )


def _some(items: list[str]) -> str:
    return ", ".join(items[:_EXAMPLES]) + (f" and {len(items) - _EXAMPLES:,} more" if len(items) > _EXAMPLES else "")


def _months(folder: DataFolder) -> set[str]:
    return {*folder.partitions(BRONZE_EVENTS), *released_months(folder)}


def _inputs(folder: DataFolder, month: str) -> Any:
    """Only a month with daily rows depends on the names that are known."""
    spellings = Receipts(folder).get(OP_SPELLINGS, WHOLE) if _has_daily_rows(folder, month) else None
    return {table: raw.sha256 for table, raw in released_files(folder, month).items()}, spellings and spellings.digest


def _has_daily_rows(folder: DataFolder, month: str) -> bool:
    try:
        footer = pq.read_metadata(folder.file(BRONZE_EVENTS, month))
    except (OSError, ValueError):  # not there, or damaged and about to be built again
        return False
    column = footer.schema.names.index("provisional")
    groups = (footer.row_group(group).column(column).statistics for group in range(footer.num_row_groups))
    return any(statistics is not None and statistics.max for statistics in groups)


MONTH_STEP = Step(
    "silver.events",
    # The paths are renamed in first, so that no crash leaves a journey whose path would be searched again.
    (PATHS, EVENTS, JOURNEYS, REJECTED_JOURNEYS, CLEANING_COUNTS),
    write_month,
    needs=(BRONZE_EVENTS,),
    after=(OP_NODES, LINE_SECTIONS, NODE_LINKS, OP_SPELLINGS),
    inputs=_inputs,
    partitions=_months,
)
