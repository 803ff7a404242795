"""Atomic writes, JSON records and content hashes."""

import hashlib
import json
import logging
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

R = TypeVar("R", bound=BaseModel)

log = logging.getLogger(__name__)


def rename_in(source: Path, target: Path) -> None:
    """Flush a file or a directory to disk, and rename it to `target`, which it replaces."""
    for path in filter(Path.is_file, [source, *source.rglob("*")]):
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    if source.is_dir():
        shutil.rmtree(target, ignore_errors=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


@contextmanager
def written_aside(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `target` if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    aside = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        yield aside
        rename_in(aside, target)
    finally:
        aside.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    with written_aside(target) as aside:
        aside.write_text(text, encoding="utf-8")


def read_record(path: Path, kind: type[R]) -> R | None:
    """Read a JSON record. Without one, or with a damaged one, its result counts as not made."""
    try:
        return kind.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValueError:
        log.warning("%s is damaged, so its result is left out until it is made again.", path)
        return None


def size_and_time(path: Path) -> tuple[int, int] | None:
    """Return a file's size and modification time, or None if it is gone."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def file_version(path: Path) -> tuple[int, ...] | None:
    """Numbers that any write to a file changes, even one that puts its modification time back. None if it is gone."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def value_digest(value: Any) -> str:
    """Hash anything that JSON can hold, dates included."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
