"""Taking one file into raw."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.columns import Form, recognize
from ride_pipeline.sources.files.compression import check_file, expanded
from ride_pipeline.sources.files.encodings import require_known_encoding, transcode
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import SetAside, summarize
from ride_pipeline.sources.outcome import Ingested, Status
from ride_pipeline.sources.raw import (
    LOCK,
    Copy,
    RawFile,
    changed_while_read,
    keep,
    make_copy,
    next_sequence,
    raw_files,
    repair,
    require_intact,
    safe_name,
)
from ride_pipeline.sources.source import Findings, Incoming, Source
from ride_pipeline.store.files import file_digest, rename_in, size_and_time, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import require_one_source


def take_file(
    folder: DataFolder,
    path: Path,
    sources: Sequence[Source],
    *,
    origin: str | None = None,
    fetched: bool = False,
    expect: str | None = None,
    details: Mapping[str, Any] | None = None,
    replace: bool = False,
    encoding: str | None = None,
    followed_by: Collection[Path] = (),
) -> Ingested:
    """Keep a file unless raw has it already, or raise a RideError and keep nothing.

    `details` go in its sidecar. The files it is `followed_by` will be ingested next, and may override it.
    The `encoding` is that of a text file that is not Unicode, and is remembered with it.
    """
    name = origin or str(path)
    check_file(path, name)
    before = size_and_time(path)
    member = main_member(path, name, sources)
    with folder.scratch(LOCK) as scratch, expanded(path, name, scratch, member=member) as plain:
        archive = path if member else None
        content = file_digest(archive or plain) if plain != path or _may_be_there(folder, path.stat().st_size) else None
        same = [raw for raw in raw_files(folder) if content in (raw.sha256, raw.details.get("content_sha256", ""))]
        remembered = same[-1].details.get("encoding") if same else None
        try:
            text = transcode(plain, name, encoding or remembered, scratch / "text")
        except RideError:
            open_sheet(plain, name, list(_owners(sources)))  # an unrelated file is told as that
            raise
        encoding = encoding or remembered if text != plain else None
        if same and expect in (None, same[-1].kind) and encoding == remembered:
            repaired = repair(folder, path, file_digest(path))
            if not _overridden(folder, same[-1], sources, followed_by):
                return _already_there(folder, same[-1], name, repaired)
        with _copying(path, scratch / "copy") as copying:
            incoming = Incoming(folder, name, text, next_sequence(folder), scratch, replace, archive)
            source, found = _read(incoming, sources)
            copy = copying.result()
        if size_and_time(path) != before:
            raise changed_while_read(path)
        if expect not in (None, found.kind):
            raise RideError(f"{name} should be a {expect} file, but it holds {found.summary}.")
        require_one_source(folder, found.kind, name)
        notes = list(found.notes)
        sidecar = {**(details or {}), **found.details, "content_sha256": content or copy.sha256}
        sidecar["content_size"] = plain.stat().st_size
        if encoding:
            sidecar["encoding"] = encoding
        if member:
            sidecar["member"] = member
        if found.set_aside:
            listing = _list_bad_rows(folder, found.set_aside, f"{copy.sha256[:8]}-{safe_name(name)}")
            sidecar |= {"set_aside": len(found.set_aside), "set_aside_in": listing.relative_to(folder.root).as_posix()}
            notes.append(f"{summarize(found.set_aside)} See {listing}")
        raw = keep(
            folder,
            path,
            found.kind,
            origin=origin or path.name,
            licence=source.licence,
            fetched=fetched,
            details=sidecar,
            copy=copy,
        )
        if found.parsed:
            cache, parsed = found.parsed
            rename_in(parsed, cache.path(folder, raw))
        return Ingested(Status.KEPT, " ".join([f"{name}: {found.summary}.", *notes]), raw)


def main_member(path: Path, name: str, sources: Sequence[Source]) -> str | None:
    """The member to read of an archive that some source keeps whole, such as a GTFS timetable. Else None."""
    return next(filter(None, (source.main_member(path, name) for source in sources)), None)


def _owners(sources: Sequence[Source]) -> dict[Form, Source]:
    return {form: source for source in sources for form in source.readers}


def _read(incoming: Incoming, sources: Sequence[Source]) -> tuple[Source, Findings]:
    owners = _owners(sources)
    sheet = open_sheet(incoming.path, incoming.name, list(owners))
    require_known_encoding(incoming.path, incoming.name, incoming.folder.settings.railway.country)
    sheet.require_whole(trust_repeats=incoming.replace)
    form = recognize(sheet.header, list(owners))
    assert form  # or it would not have opened
    return owners[form], owners[form].readers[form](sheet, incoming)


@contextmanager
def _copying(path: Path, target: Path) -> Iterator[Future[Copy]]:
    """Hash and compress a file on another thread, for no longer than the block lasts."""
    given_up = Event()
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(make_copy, path, target, given_up=given_up)
        finally:
            given_up.set()


def _may_be_there(folder: DataFolder, size: int) -> bool:
    """Whether raw has a file of this size. If not, a new file's hash need not be waited for."""
    return any(size in (raw.size, raw.details.get("content_size")) for raw in raw_files(folder))


def _overridden(folder: DataFolder, raw: RawFile, sources: Sequence[Source], followed_by: Collection[Path]) -> bool:
    """Whether a newer file has taken its place, other than one that is about to do so again."""
    kinds = next((source.rival_kinds for source in sources if raw.kind in source.rival_kinds), [raw.kind])
    newer = [other for other in raw_files(folder, *kinds) if other.sequence > raw.sequence and _overlap(raw, other)]
    sizes = {other.size for other in newer}
    coming = {file_digest(path) for path in followed_by if path.is_file() and path.stat().st_size in sizes}
    return any(other.sha256 not in coming for other in newer)


def _overlap(one: RawFile, other: RawFile) -> bool:
    """Whether two files of a kind share a day. Files without days, such as station lists, always overlap."""
    return "days" not in one.details or not one.details["days"].keys().isdisjoint(other.details["days"])


def _already_there(folder: DataFolder, raw: RawFile, name: str, repaired: bool) -> Ingested:
    if repaired:
        return Ingested(Status.REPAIRED, f"{name} replaces its damaged copy in raw.", raw)
    require_intact(folder, raw)
    return Ingested(Status.UNCHANGED, f"{name} is already in raw, so nothing changes.", raw)


def _list_bad_rows(folder: DataFolder, rows: Sequence[SetAside], stem: str) -> Path:
    listing = folder.root / "raw" / "set_aside" / f"{stem}.txt"
    write_text(listing, "".join(f"{row.where}: {row.cause}: {row.text!r}\n" for row in rows))
    return listing
