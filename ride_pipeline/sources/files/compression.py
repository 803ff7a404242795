"""Compressed files and archives, recognized by their first bytes and expanded within the limits."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.sheet import UnrecognizedError

CHUNK = 1 << 22
_MARKS = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zst": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1",
}
_OPENERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gz": gzip.open,
    "bz2": bz2.open,
    "xz": lzma.open,
    "zst": lambda file: pa.CompressedInputStream(file, "zstd"),
    "zip": lambda file: (archive := zipfile.ZipFile(file)).open(_members(archive)[0]),
}
_MOST_LAYERS = 3
# zipfile raises RuntimeError for a password, and its subclass NotImplementedError for an unknown method.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowInvalid, RuntimeError)


def container_format(path: Path) -> str | None:
    """Detect a file's compression, or `parquet` or `xlsx`, from its content. Return its usual suffix."""
    with path.open("rb") as file:
        start = file.read(10)
    suffix = next((suffix for suffix, mark in _MARKS.items() if re.match(mark, start)), None)
    if suffix == "zip":
        with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:  # damage is reported when it is read
            return "xlsx" if "xl/workbook.xml" in archive.namelist() else suffix
    return suffix


def check_file(path: Path, name: str) -> None:
    """Refuse a path that is no regular file, or is over the size limit."""
    if not path.is_file():
        raise RideError(f"{name} is not a regular file." if path.exists() else f"There is no file or folder {name}.")
    _check_size(path.stat().st_size, name, "is")


@contextmanager
def expanded(
    path: Path, name: str, scratch: Path | None = None, *, trusted: bool = False, member: str | None = None
) -> Iterator[Path]:
    """Yield the file itself if it is not compressed, or else a temporary expanded copy.

    A `trusted` file was accepted before and may have been compressed here, so it may expand any number of times.
    With `member`, the file is a zip archive, and its content is that one of its files.
    """
    check_file(path, name)
    with tempfile.TemporaryDirectory(dir=scratch) as directory:
        if member:
            path = unzip(path, name, Path(tempfile.mkdtemp(dir=directory)), only=member)[member]
        layers = 0
        while (suffix := container_format(path)) in _OPENERS:
            if (layers := layers + 1) > _MOST_LAYERS:
                raise RideError(f"{name} is compressed more than {_MOST_LAYERS} times over. Unpack it first.")
            if suffix == "zip" and len(zip_members(path, name)) != 1:
                raise RideError(f"{name} is an archive that does not hold exactly one file. Unpack it first.")
            with path.open("rb") as file:
                path = Path(directory) / str(layers)
                with _reporting_damage(name):
                    stream = _OPENERS[str(suffix)](file)
                _copy(stream, path, name, (lambda: limits.FILE_BYTES) if trusted else file.tell)
        yield path


def zip_members(path: Path, name: str) -> list[str]:
    """The files in a zip archive, without what macOS adds to one."""
    members = check_archive(path, name)
    if {"[Content_Types].xml", "mimetype"} & set(members):
        raise UnrecognizedError(f"{name} is an office document, but no .xlsx workbook. Save the sheet as .xlsx or CSV.")
    return members


def check_archive(path: Path, name: str) -> list[str]:
    """Refuse a zip archive or a workbook whose directory is past the limits, or else return its files' names."""
    with _reporting_damage(name), zipfile.ZipFile(path) as archive:
        members = _members(archive)
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise RideError(f"{name} holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files. Unpack it first.")
    check_expanded(sum(member.file_size for member in members), path.stat().st_size, name)
    return [member.filename for member in members]


def unzip(path: Path, name: str, directory: Path, only: str | None = None) -> dict[str, Path]:
    """Extract the members, and return their paths by name. The paths are numbers, as a name may point anywhere."""
    zip_members(path, name)
    found = {}
    with zipfile.ZipFile(path) as archive:
        for number, member in enumerate(_members(archive)):
            if only not in (None, member.filename):
                continue
            found[member.filename] = target = directory / str(number)
            with _reporting_damage(name):
                stream = archive.open(member)
            _copy(stream, target, name, lambda: path.stat().st_size)
    return found


def check_members(path: Path, name: str) -> None:
    """Refuse a zip archive unless each of its files has its checksum."""
    with _reporting_damage(name), zipfile.ZipFile(path) as archive:
        if member := archive.testzip():
            raise zipfile.BadZipFile(f"{member} cannot be read")


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    def wanted(member: zipfile.ZipInfo) -> bool:
        path = PurePosixPath(member.filename)
        return not member.is_dir() and "__MACOSX" not in path.parts and path.name != ".DS_Store"

    return sorted(filter(wanted, archive.infolist()), key=lambda member: member.filename)


def _copy(stream: IO[bytes], target: Path, name: str, consumed: Callable[[], int]) -> None:
    with target.open("wb") as out:
        while True:
            with _reporting_damage(name):  # around the read alone, so that a full disk is not taken for damage
                chunk = stream.read(CHUNK)
            if not chunk:
                return
            out.write(chunk)
            check_expanded(out.tell(), consumed(), name)


def _check_size(size: int, name: str, verb: str) -> None:
    if size > limits.FILE_BYTES:
        raise RideError(
            f"{name} {verb} more than the limit of {limits.FILE_BYTES // limits.MB:,} MB. Split it by month."
        )


def check_expanded(size: int, compressed: int, name: str) -> None:
    _check_size(size, name, "expands to")
    if size > max(limits.EXPANSION_FROM_BYTES, limits.EXPANSION * compressed):
        raise RideError(
            f"{name} expands to more than the limit of {limits.EXPANSION} times its size, which no real file does."
        )


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if "password" in str(error):
            raise RideError(f"{name} needs a password. Unpack it first.") from None
        raise RideError(f"{name} is cut off or damaged ({error}). Download or copy it again.") from None
