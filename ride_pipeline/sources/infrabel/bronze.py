"""Bronze: the rows of the raw files that are in force, under our names and types."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Rows
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.index import index_step, wanted_with_files, warn_of_bad_rows
from ride_pipeline.sources.infrabel.calendar import DAY_RULE
from ride_pipeline.sources.infrabel.forms import POINTS, SECTIONS, Kind
from ride_pipeline.sources.infrabel.read_network import read_points, read_sections
from ride_pipeline.sources.infrabel.read_punctuality import EVENTS_CACHE
from ride_pipeline.sources.raw import RawFile, opened, raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS, BRONZE_LINE_SECTIONS, BRONZE_OP_NODES
from ride_pipeline.store.tables.raw import RAW_NETWORK, RAW_PUNCTUALITY


def write_events(draft: Draft) -> None:
    sources = DAY_RULE.files(draft.folder, draft.partition)
    files = sorted({raw.sequence: raw for raw in sources.values()}.values(), key=lambda raw: raw.sequence)
    if not files:
        raise RideError(f"There is no punctuality file for {draft.partition}. Run `ride fetch` or `ride ingest`.")
    parsed = [EVENTS_CACHE.get(draft.folder, raw, draft.scratch) for raw in files]
    if len(files) == 1 and set(files[0].details["days"]) == set(sources):
        # The usual case, one whole file for the month: what ingest parsed is the partition.
        draft.adopt(BRONZE_EVENTS, parsed[0])
    else:
        draft.db.execute(f"create view parsed as from {sql.scan(parsed)}").fetchall()
        by_day = {int(day[-2:]): raw.sequence for day, raw in sources.items()}
        parameters = {"month": f"{draft.partition}-01", "sources": [by_day.get(day) for day in range(1, 32)]}
        draft.write(BRONZE_EVENTS, sql.query("bronze/events.sql"), parameters)
    for raw in files:
        warn_of_bad_rows(draft, raw)
    EVENTS_CACHE.prune(draft.folder, keep=_still_to_be_read(draft.folder, draft.partition))


def _still_to_be_read(folder: DataFolder, month: str) -> list[RawFile]:
    """List the files whose parsed rows stay cached: those in force, less the monthly ones that end in this month."""
    last_months = {raw.sequence: (raw, day[:7]) for day, raw in DAY_RULE.files(folder).items()}
    return [raw for raw, last in last_months.values() if raw.kind == Kind.DAILY or last != month]


def _events_inputs(folder: DataFolder, month: str) -> Any:
    return {day: (raw.sequence, raw.sha256) for day, raw in DAY_RULE.files(folder, month).items()}


def _versions_step(table: Table, kind: Kind, read: Callable[[Sheet], tuple[pa.Table, Rows]]) -> Step:
    def version(draft: Draft, raw: RawFile) -> pa.Table:
        with opened(draft.folder, raw, draft.scratch) as plain:
            rows, _ = read(open_sheet(plain, raw.origin, [POINTS, SECTIONS]))
        return rows.append_column("raw_sequence", pa.repeat(raw.sequence, len(rows)))

    def write(draft: Draft) -> None:
        files = raw_files(draft.folder, kind)
        draft.write_batches(table, (version(draft, raw) for raw in files))
        for current in files[-1:]:
            warn_of_bad_rows(draft, current)

    def inputs(folder: DataFolder, _: str) -> Any:
        return [(raw.sequence, raw.sha256) for raw in raw_files(folder, kind)]

    return Step(table.key, (table,), write, after=(RAW_NETWORK,), inputs=inputs, partitions=wanted_with_files(kind))


PUNCTUALITY_INDEX = index_step(RAW_PUNCTUALITY, Kind.MONTHLY, Kind.DAILY)
NETWORK_INDEX = index_step(RAW_NETWORK, Kind.POINTS, Kind.SECTIONS)
EVENTS_STEP = Step(
    BRONZE_EVENTS.key,
    (BRONZE_EVENTS,),
    write_events,
    after=(RAW_PUNCTUALITY,),
    inputs=_events_inputs,
    partitions=lambda folder: {day[:7] for day in DAY_RULE.files(folder)},
)
OP_NODES_STEP = _versions_step(BRONZE_OP_NODES, Kind.POINTS, read_points)
LINE_SECTIONS_STEP = _versions_step(BRONZE_LINE_SECTIONS, Kind.SECTIONS, read_sections)
STEPS = (NETWORK_INDEX, OP_NODES_STEP, LINE_SECTIONS_STEP, PUNCTUALITY_INDEX, EVENTS_STEP)
