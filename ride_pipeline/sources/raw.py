"""Raw files: kept as they came, compressed, each with a sidecar. Nothing overwrites one.

A file is in raw once its sidecar is, and that is written last. So a run that dies leaves no half of one.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from threading import Event
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
from pydantic import BaseModel

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.sources.files.compression import CHUNK, container_format, expanded
from ride_pipeline.sources.files.encodings import transcode
from ride_pipeline.store.files import file_digest, file_version, rename_in
from ride_pipeline.store.folder import DataFolder

LOCK = "raw"


class RawFile(BaseModel):
    """The sidecar of a file in raw."""

    kind: str  # what it holds, and its directory in raw
    sequence: int  # the order of arrival, over all kinds
    file: str  # where it is, from the data folder
    origin: str  # the file name or URL it came from
    fetched: bool  # downloaded here, as opposed to ingested
    arrived_at: datetime
    licence: str
    sha256: str  # of the content as it came
    size: int
    stored_sha256: str  # of the file in raw, which differs if it was compressed here
    stored_size: int
    details: dict[str, Any] = {}  # what its reader found, such as the days it covers

    def path(self, folder: DataFolder) -> Path:
        return folder.root / self.file

    def intact(self, folder: DataFolder) -> bool:
        return self.path(folder).is_file() and file_digest(self.path(folder)) == self.stored_sha256

    def still_intact(self, folder: DataFolder) -> bool:
        """Like `intact`, but a file that was, and has not been written to since, is not read again."""
        note = folder.state / "cache" / "verified" / str(self.sequence)
        version = f"{self.stored_sha256} {file_version(self.path(folder))}".encode()
        with suppress(OSError):
            if note.read_bytes() == version:
                return True
        if intact := self.intact(folder):
            with suppress(OSError):
                note.parent.mkdir(parents=True, exist_ok=True)
                note.write_bytes(version)
        return intact


class Copy(NamedTuple):
    """A file that is ready to be renamed into raw."""

    path: Path
    sha256: str  # of its source, as is the size
    size: int
    suffix: str


def raw_files(folder: DataFolder, *kinds: str) -> list[RawFile]:
    """List the files of these kinds, or of all, oldest first."""
    sidecars = [_sidecar(path, path.stat().st_mtime_ns) for path in _sidecar_paths(folder, *kinds)]
    return sorted(sidecars, key=lambda raw: raw.sequence)


def next_sequence(folder: DataFolder) -> int:
    """Return the sequence number of the next file, which holds while the caller has the lock."""
    return 1 + max((int(path.name.partition("-")[0]) for path in _sidecar_paths(folder)), default=0)


def keep(
    folder: DataFolder,
    source: Path,
    kind: str,
    *,
    origin: str,
    licence: str = "unknown",
    fetched: bool = False,
    details: dict[str, Any] | None = None,
    sha256: str | None = None,
    copy: Copy | None = None,
) -> RawFile:
    """Copy a file into raw, as the latest, unless the `copy` is made already.

    `sha256` is the hash it had when it was checked, if it was.
    """
    with folder.scratch(LOCK) as scratch:
        sequence = next_sequence(folder)
        stored, sha256, size, suffix = copy or make_copy(source, scratch / "file", sha256)
        stem = f"{sequence:06}-{sha256[:8]}-{safe_name(origin).removesuffix(f'.{suffix}')}"
        target = folder.root / "raw" / "files" / kind / f"{stem}.{suffix}"
        raw = RawFile(
            kind=kind,
            sequence=sequence,
            file=target.relative_to(folder.root).as_posix(),
            origin=origin.encode(errors="replace").decode(),  # a file's name need not be valid text
            fetched=fetched,
            arrived_at=datetime.now(UTC),
            licence=licence,
            sha256=sha256,
            size=size,
            stored_sha256=file_digest(stored),
            stored_size=stored.stat().st_size,
            details=details or {},
        )
        rename_in(stored, target)
        _write_sidecar(folder, raw, scratch)
        return raw


def repair(folder: DataFolder, source: Path, sha256: str) -> bool:
    """Restore every damaged or missing copy of this file, and return whether there was one."""
    with folder.scratch(LOCK) as scratch:
        damaged = [raw for raw in raw_files(folder) if raw.sha256 == sha256 and not raw.intact(folder)]
        for raw in damaged:
            stored = scratch / "file"
            make_copy(source, stored, sha256)
            # Another version of the compressor may give other bytes.
            mended = raw.model_copy(update={"stored_sha256": file_digest(stored), "stored_size": stored.stat().st_size})
            rename_in(stored, raw.path(folder))
            _write_sidecar(folder, mended, scratch)
        return bool(damaged)


def require_intact(folder: DataFolder, raw: RawFile) -> None:
    if not raw.intact(folder):
        raise RideError(f"{raw.path(folder)} is damaged or missing. Ingest {raw.origin} again to repair it.")


@contextmanager
def opened(folder: DataFolder, raw: RawFile, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a kept file as a temporary plain file. Text in a remembered encoding becomes UTF-8."""
    require_intact(folder, raw)
    with (
        expanded(raw.path(folder), raw.origin, scratch, trusted=True, member=raw.details.get("member")) as plain,
        tempfile.TemporaryDirectory(dir=scratch) as directory,
    ):
        yield transcode(plain, raw.origin, raw.details.get("encoding"), Path(directory, "text"))


def read_bytes(folder: DataFolder, raw: RawFile) -> bytes:
    """Read a small file whole, expanded."""
    with opened(folder, raw) as plain:
        return plain.read_bytes()


def _sidecar_paths(folder: DataFolder, *kinds: str) -> list[Path]:
    paths = (path for kind in kinds or ["*"] for path in (folder.root / "raw" / "files").glob(f"{kind}/*.json"))
    return [path for path in paths if re.match(r"\d+-", path.name)]


@lru_cache(maxsize=1 << 15)  # every staleness of the folder asks again
def _sidecar(path: Path, _modified: int) -> RawFile:
    try:
        return RawFile.model_validate_json(path.read_bytes())
    except ValueError:
        raise RideError(f"The sidecar {path} is damaged. Delete it, and ingest the file beside it again.") from None


def _write_sidecar(folder: DataFolder, raw: RawFile, scratch: Path) -> None:
    aside = scratch / "sidecar"
    aside.write_text(raw.model_dump_json(indent=1), encoding="utf-8")
    rename_in(aside, folder.root / f"{raw.file}.json")


def safe_name(origin: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", origin.partition("?")[0].rpartition("/")[2])[-80:] or "file"


def make_copy(source: Path, target: Path, expected: str | None = None, given_up: Event | None = None) -> Copy:
    """Write the copy to keep. Parquet and files already compressed are stored byte for byte."""
    digest, suffix = hashlib.sha256(), container_format(source)

    def hashed(file: BinaryIO) -> Iterator[bytes]:
        while (chunk := file.read(CHUNK)) and not (given_up and given_up.is_set()):
            digest.update(chunk)
            yield chunk

    with source.open("rb") as file, target.open("wb") as out:
        frames = partial(pa.compress, codec="zstd")  # a file may hold any number of them
        out.writelines(hashed(file) if suffix else in_threads(frames, hashed(file)))
        size = file.tell()
        os.fsync(out.fileno())  # here, where it holds up no other work
    if expected and digest.hexdigest() != expected:
        raise changed_while_read(source)
    return Copy(target, digest.hexdigest(), size, suffix or "zst")


def changed_while_read(source: Path) -> RideError:
    return RideError(f"{source} changed while it was being read. Ingest it again once it is complete.")
