"""A file that is offered, and what became of it."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ride_pipeline.sources.raw import RawFile


@dataclass(frozen=True)
class Candidate:
    path: Path
    name: str  # as the user knows it
    named: bool  # given by itself, as opposed to found in a folder or an archive
    unpacked: bool = False  # `path` is a temporary copy


class Status(StrEnum):
    KEPT = "kept"
    UNCHANGED = "unchanged"
    REPAIRED = "repaired"
    SKIPPED = "skipped"  # an unrelated file in a folder
    REFUSED = "refused"


@dataclass(frozen=True)
class Ingested:
    status: Status
    message: str  # it names the file
    raw: RawFile | None = None

    @property
    def failed(self) -> bool:
        return self.status == Status.REFUSED

    def __str__(self) -> str:
        """One line that is safe to print, whatever the file is called."""
        return "".join(char if char.isprintable() else "?" for char in f"{self.status.capitalize()}: {self.message}")
