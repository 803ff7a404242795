"""Taking one file into raw."""

import logging
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.sources import days
from ride_pipeline.sources.files.columns import PUNCTUALITY, recognize
from ride_pipeline.sources.files.compression import check_file, expanded
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import SetAside, decoded
from ride_pipeline.sources.infrabel.read_punctuality import Punctuality
from ride_pipeline.sources.ingest.findings import Findings, examine
from ride_pipeline.sources.ingest.outcome import Ingested, Status, counted
from ride_pipeline.sources.parsed import cache_of
from ride_pipeline.sources.raw import (
    LOCK,
    Copy,
    Kind,
    RawFile,
    changed_while_read,
    keep,
    make_copy,
    raw_files,
    repair,
    require_intact,
    safe_name,
)
from ride_pipeline.store.files import file_digest, rename_in, write_text
from ride_pipeline.store.folder import DataFolder

_SHOWN = 5

log = logging.getLogger(__name__)


def ingest_file(
    folder: DataFolder,
    path: Path,
    *,
    origin: str | None = None,
    fetched: bool = False,
    expect: Kind | None = None,
    details: Mapping[str, Any] | None = None,
    replace: bool = False,
    followed_by: Collection[Path] = (),
) -> Ingested:
    """Keep a file unless raw has it already, or raise a RideError and keep nothing.

    `details` go in its sidecar. The files it is `followed_by` will be ingested next, and may override it.
    """
    name = origin or str(path)
    check_file(path, name)
    before = _size_and_time(path)
    with folder.scratch(LOCK) as scratch, expanded(path, name, scratch) as plain:
        content = file_digest(plain) if plain != path or _may_be_there(folder, before[0]) else None
        same = [raw for raw in raw_files(folder) if content in (raw.sha256, raw.details.get("content_sha256", ""))]
        if same and expect in (None, same[-1].kind):
            repaired = repair(folder, path, file_digest(path))
            if not _overridden(folder, same[-1], followed_by):
                return _already_there(folder, same[-1], name, repaired)
        with _copying(path, scratch / "copy") as copying:
            found = examine(folder, plain, name, scratch)
            copy = copying.result()
        if _size_and_time(path) != before:
            raise changed_while_read(path)
        if expect not in (None, found.kind):
            raise RideError(f"{name} should be a {expect} file, but it holds {found.summary}.")
        notes = _check_days(folder, found, name, replace) if found.events else []
        sidecar = {**(details or {}), **found.details, "content_sha256": content or copy.sha256}
        sidecar["content_size"] = plain.stat().st_size
        if found.set_aside:
            listing = _list_bad_rows(folder, found.set_aside, f"{copy.sha256[:8]}-{safe_name(name)}")
            sidecar |= {"set_aside": len(found.set_aside), "set_aside_in": listing.relative_to(folder.root).as_posix()}
            notes.append(f"{_summary(found.set_aside)} See {listing}")
        raw = keep(folder, path, found.kind, origin=origin or path.name, fetched=fetched, details=sidecar, copy=copy)
        if found.events:
            rename_in(found.events, cache_of(folder, raw))
        return Ingested(Status.KEPT, " ".join([f"{name}: {found.summary}.", *notes]), raw)


def read_punctuality(folder: DataFolder, path: Path) -> pa.Table:
    """A file's rows in the columns of `bronze.events`, without keeping it. Real times may be missing."""
    name = str(path)
    with expanded(path, name) as plain:
        sheet = open_sheet(plain, name)
        if recognize(sheet.header) is not PUNCTUALITY:
            raise RideError(f"{name} is not {PUNCTUALITY.title}.")
        file = Punctuality(sheet, observed=False)
        table = pa.concat_tables(map(decoded, file.tables(raw_sequence=None)))
    if file.rows.set_aside:
        log.warning("%s: %s", name, _summary(file.rows.set_aside))
    return table


@contextmanager
def _copying(path: Path, target: Path) -> Iterator[Future[Copy]]:
    """Hash and compress a file on another thread, for no longer than the block lasts."""
    given_up = Event()
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(make_copy, path, target, given_up=given_up)
        finally:
            given_up.set()


def _size_and_time(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _may_be_there(folder: DataFolder, size: int) -> bool:
    """If not, there is no need to wait for its hash."""
    return any(size in (raw.size, raw.details.get("content_size")) for raw in raw_files(folder))


def _overridden(folder: DataFolder, raw: RawFile, followed_by: Collection[Path]) -> bool:
    """Whether a newer file has taken its place, other than one that is about to do so again."""
    newer = [other for other in raw_files(folder, raw.kind) if other.sequence > raw.sequence and _overlap(raw, other)]
    sizes = {other.size for other in newer}
    coming = {file_digest(path) for path in followed_by if path.is_file() and path.stat().st_size in sizes}
    return any(other.sha256 not in coming for other in newer)


def _overlap(one: RawFile, other: RawFile) -> bool:
    if "days" in one.details:
        return not one.details["days"].keys().isdisjoint(other.details["days"])
    return one.kind in (Kind.POINTS, Kind.SECTIONS)


def _already_there(folder: DataFolder, raw: RawFile, name: str, repaired: bool) -> Ingested:
    if repaired:
        return Ingested(Status.REPAIRED, f"{name} replaces its damaged copy in raw.", raw)
    require_intact(folder, raw)
    return Ingested(Status.UNCHANGED, f"{name} is already in raw, so nothing changes.", raw)


def _check_days(folder: DataFolder, found: Findings, name: str, replace: bool) -> list[str]:
    """Refuse a punctuality file that would do harm. Otherwise say what it does to the days already there."""
    rows = found.details["days"]
    released = {raw.details.get("month", "") for raw in raw_files(folder, Kind.RELEASE)}
    if covered := sorted(released & {day[:7] for day in rows}):
        raise RideError(
            f"{name} has rows of {_some(covered)}, which this data folder has from the published release. "
            "Ingest it into another data folder."
        )
    if (lost := days.losses(folder, found.kind, rows)) and not replace:
        shown = _some([f"{day} from {now:,} to {after:,}" for day, (now, after) in lost.items()])
        raise RideError(
            f"{name} would leave {counted(len(lost), 'day')} with under half the rows, and "
            f"{counted(sum(now - after for now, after in lost.values()), 'row')} would be lost ({shown}). "
            "To take it anyway, use `ride ingest --replace`."
        )
    won = days.days_won(folder, found.kind, rows)
    notes = []
    if replaced := set(won) & set(days.day_sources(folder)):
        notes.append(f"It replaces {counted(len(replaced), 'day')}.")
    if unused := sorted(set(rows) - set(won)):
        notes.append(f"It is not used for {_some(unused)}, which a monthly file covers.")
    return notes


def _list_bad_rows(folder: DataFolder, rows: list[SetAside], stem: str) -> Path:
    listing = folder.root / "raw" / "set_aside" / f"{stem}.txt"
    write_text(listing, "".join(f"{row.where}: {row.cause}: {row.text!r}\n" for row in rows))
    return listing


def _summary(rows: list[SetAside]) -> str:
    shown = _some([f"{rows[0].where} ({rows[0].cause})", *(row.where for row in rows[1:])], most=10)
    return f"{counted(len(rows), 'bad row')} set aside: {shown}."


def _some(items: list[str], most: int = _SHOWN) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
