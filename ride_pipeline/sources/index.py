"""The raw tables: a row for each file kept, saying what it covers and whether it is still whole."""

from collections.abc import Callable
from datetime import date
from typing import Any

import pyarrow as pa

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import size_and_time
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, Table
from ride_pipeline.store.step import Step


def index_step(table: Table, *kinds: str) -> Step:
    """Make the step for a table of `INDEX_COLUMNS`.

    From a sidecar's details it takes `header`, `rows`, `set_aside` and `days` (rows by ISO date), where present.
    """

    def write(draft: Draft) -> None:
        rows = [_row(draft.folder, raw, draft.forced) for raw in raw_files(draft.folder, *kinds)]
        draft.write_batches(table, [pa.Table.from_pylist(rows)] if rows else [])

    def inputs(folder: DataFolder, _: str) -> Any:
        return [(raw.file, raw.stored_sha256, size_and_time(raw.path(folder))) for raw in raw_files(folder, *kinds)]

    return Step(table.key, (table,), write, inputs=inputs, partitions=wanted_with_files(*kinds))


def wanted_with_files(*kinds: str) -> Callable[[DataFolder], list[str]]:
    """Make the `partitions` of an unpartitioned step that has nothing to do until such a file is in raw."""
    return lambda folder: [WHOLE] if raw_files(folder, *kinds) else []


def warn_of_bad_rows(draft: Draft, raw: RawFile) -> None:
    if count := raw.details.get("set_aside"):
        draft.warn(f"{raw.origin}: {counted(count, 'bad row')} left out. See {raw.details['set_aside_in']}")


def _row(folder: DataFolder, raw: RawFile, forced: bool) -> dict[str, Any]:
    days, found = raw.details.get("days", {}), size_and_time(raw.path(folder))
    return raw.model_dump(include={"file", "origin", "fetched", "licence", "sha256", "size"}) | {
        "raw_sequence": raw.sequence,
        "kind": raw.kind,
        "arrived_at": raw.arrived_at.replace(tzinfo=None),
        "hash_matches": raw.intact(folder) if forced else raw.still_intact(folder),
        "length_matches": found is not None and found[0] == raw.stored_size,
        "header": raw.details.get("header", []),
        "row_count": raw.details.get("rows", 0),
        "rows_set_aside": raw.details.get("set_aside", 0),
        "days": [date.fromisoformat(day) for day in days],
        "day_rows": list(days.values()),
    }
