"""The raw tables: a row for each file kept, saying what it covers and whether it is still whole."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from itertools import compress
from typing import Any

import pyarrow as pa

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import size_and_time, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, Table
from ride_pipeline.store.step import Step


def index_step(table: Table, *kinds: str) -> Step:
    """Make the step for a table of `INDEX_COLUMNS`.

    From a sidecar's details it takes `header`, `rows`, `set_aside` and `days` (rows by ISO date), where present.
    """

    def write(draft: Draft) -> None:
        files = raw_files(draft.folder, *kinds)
        rows = [_row(draft.folder, *found) for found in zip(files, _intact(draft, table, files), strict=True)]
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


def _intact(draft: Draft, table: Table, files: list[RawFile]) -> list[bool]:
    """Whether each file has its hash. One that had, and has not been touched since, is read again only if forced."""
    record = draft.folder.state / "cache" / "verified" / f"{table.key}.txt"
    before = set() if draft.forced or not record.exists() else set(record.read_text(errors="replace").split())
    versions = [_version(draft.folder, raw) for raw in files]
    intact = [version in before or raw.intact(draft.folder) for raw, version in zip(files, versions, strict=True)]
    write_text(record, "\n".join(compress(versions, intact)))
    return intact


def _version(folder: DataFolder, raw: RawFile) -> str:
    """Any write to a file moves the time of its last change, also one that puts the modification time back."""
    with suppress(FileNotFoundError):
        status = raw.path(folder).stat()
        return f"{raw.stored_sha256}-{status.st_ino}-{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"
    return "missing"


def _row(folder: DataFolder, raw: RawFile, intact: bool) -> dict[str, Any]:
    days, found = raw.details.get("days", {}), size_and_time(raw.path(folder))
    return raw.model_dump(include={"file", "origin", "fetched", "licence", "sha256", "size"}) | {
        "raw_sequence": raw.sequence,
        "kind": raw.kind,
        "arrived_at": raw.arrived_at.replace(tzinfo=None),
        "hash_matches": intact,
        "length_matches": found is not None and found[0] == raw.stored_size,
        "header": raw.details.get("header", []),
        "row_count": raw.details.get("rows", 0),
        "rows_set_aside": raw.details.get("set_aside", 0),
        "days": [date.fromisoformat(day) for day in days],
        "day_rows": list(days.values()),
    }
