"""Taking files, folders and archives into raw. What becomes of one file does not stop the others."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.columns import describe
from ride_pipeline.sources.files.compression import check_file, container_format, unzip, zip_members
from ride_pipeline.sources.files.encodings import encoding_named
from ride_pipeline.sources.files.pages import MissingPagesError, Pages
from ride_pipeline.sources.files.sheet import UnrecognizedError
from ride_pipeline.sources.ingest.pages import join_pages
from ride_pipeline.sources.intake import main_member, take_file
from ride_pipeline.sources.outcome import Candidate, Ingested, Status
from ride_pipeline.sources.raw import LOCK
from ride_pipeline.sources.registry import SOURCES
from ride_pipeline.sources.release.ingest import ingest_release, is_release
from ride_pipeline.sources.tides.parts import join_parts
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES

_HIDDEN = (".", "~$", "__MACOSX", "__pycache__")  # with the lock files of LibreOffice and Excel
_PICKLES = (".npy", ".npz", ".pt", ".pkl", ".pickle")
_UNFINISHED = (".part", ".crdownload", ".download", ".tmp")

ingest_file = partial(take_file, sources=SOURCES)


def ingest(
    folder: DataFolder, paths: Iterable[str | os.PathLike[str]], *, replace: bool = False, encoding: str | None = None
) -> list[Ingested]:
    """Return what became of each file. Paths are taken in the order given, and a folder's files in order of name.

    Pages saved from a web service come last, joined. The `encoding` is that of the text files that are not Unicode.
    """
    take = partial(ingest_file, folder, replace=replace, encoding=encoding_named(encoding) if encoding else None)
    outcomes: list[Ingested] = []
    release: list[Candidate] = []
    files: list[Candidate] = []
    with folder.scratch(LOCK) as scratch:
        for path in map(Path, paths):
            found, turned_down = _candidates(folder, path, scratch)
            if is_release(found):  # the rest of its folder is none of our business
                release += found
            else:
                files += found
                outcomes += turned_down
        if release:
            try:
                outcomes += ingest_release(folder, release)
            except (RideError, OSError) as error:
                outcomes.append(_failure(error, release[0].name, named=True))
        files = join_parts(files, scratch, lambda error, name: outcomes.append(_failure(error, name, named=True)))
        # Lists of stops go first, since they tell whether new stop ids are the same railway's.
        files.sort(key=lambda file: not _lists_stops(file))
        pages: dict[Candidate, Pages] = {}
        outcomes += _ingest_each(take, files, pages)
        outcomes += _ingest_each(take, join_pages(pages, scratch))
    if outcomes and all(outcome.status == Status.SKIPPED for outcome in outcomes):
        known = describe([form for source in SOURCES for form in source.readers])
        outcomes.append(Ingested(Status.REFUSED, f"there is no {known.removeprefix('a ')} among these."))
    return outcomes


def _lists_stops(file: Candidate) -> bool:
    with suppress(RideError, OSError):  # told when the file is taken
        return Path(file.name).name == "stops.txt" or bool(main_member(file.path, file.name, SOURCES))
    return False


def _ingest_each(
    take: Callable[..., Ingested], files: Sequence[Candidate], pages: dict[Candidate, Pages] | None = None
) -> Iterator[Ingested]:
    """Yield what became of each file. Those that lack their other pages are put in `pages` instead, if it is given."""
    for place, file in enumerate(files):
        try:
            rest = [later.path for later in files[place + 1 :]]
            yield take(file.path, origin=file.name if file.unpacked else None, followed_by=rest)
        except (RideError, OSError) as error:
            if isinstance(error, MissingPagesError) and pages is not None:
                pages[file] = error.pages
            else:
                yield _failure(error, file.name, file.named)


def _failure(error: RideError | OSError, name: str, named: bool) -> Ingested:
    if isinstance(error, OSError):
        return Ingested(Status.REFUSED, f"{name} could not be read and kept: {error.strerror or error}.")
    unrelated = isinstance(error, UnrecognizedError) and not named
    return Ingested(Status.SKIPPED if unrelated else Status.REFUSED, str(error))


def _candidates(folder: DataFolder, given: Path, scratch: Path) -> tuple[list[Candidate], list[Ingested]]:
    """List the files that a path stands for, and the outcomes of those that are skipped or refused unread."""
    found: list[Candidate] = []
    outcomes: list[Ingested] = []
    named = not given.is_dir()
    paths = [given] if named else list(_walk(folder, given, outcomes))
    if not paths:
        outcomes.append(Ingested(Status.REFUSED, f"the folder {given} has no files to ingest."))
    for path in paths:
        if not named and (path.name.startswith(_HIDDEN) or path.name.endswith(_UNFINISHED) or not path.is_file()):
            outcomes.append(Ingested(Status.SKIPPED, f"{path} is a hidden, temporary or special file."))
            continue
        try:
            found += _unpacked(Candidate(path, str(path), named), scratch)
        except (RideError, OSError) as error:
            outcomes.append(_failure(error, str(path), named))
    return found, outcomes


def _walk(folder: DataFolder, top: Path, outcomes: list[Ingested]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        outcomes.append(_failure(error, str(error.filename), named=False))

    # What the pipeline wrote is no input, as when the data folder lies within this one. Nor is a folder met twice.
    seen = {folder.root / path for path in ["", "raw/files", "raw/set_aside", *(table.path for table in TABLES)]}
    for directory, folders, names in os.walk(top, onerror=unreadable, followlinks=True):
        here = Path(directory)
        seen.add(here.resolve())
        folders[:] = sorted(n for n in folders if not n.startswith(_HIDDEN) and (here / n).resolve() not in seen)
        yield from (here / name for name in sorted(names))


def _unpacked(file: Candidate, scratch: Path) -> list[Candidate]:
    """Unpack an archive of several files into its members. Leave any other file as it is."""
    if file.path.suffix.lower() in _PICKLES:
        raise UnrecognizedError(f"{file.name} is a pickle, which is never opened.")
    check_file(file.path, file.name)
    if container_format(file.path) != "zip" or len(zip_members(file.path, file.name)) < 2:
        return [file]
    if main_member(file.path, file.name, SOURCES):
        return [file]
    members = unzip(file.path, file.name, Path(tempfile.mkdtemp(dir=scratch)))
    return [Candidate(path, f"{file.name}/{member}", named=False, unpacked=True) for member, path in members.items()]
