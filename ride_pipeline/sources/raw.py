"""Raw files: kept as they came, compressed, each with a sidecar. Nothing overwrites one."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ride_pipeline.store.folder import DataFolder


class Kind(StrEnum):
    MONTHLY = "monthly"
    DAILY = "daily"
    POINTS = "points"
    SECTIONS = "sections"
    WEATHER = "weather"  # in the release's columns
    OPEN_METEO = "open_meteo"  # a reply of the service
    RELEASE = "release"  # a file of the authors' published silver
    RELEASE_CORE = "release_core"  # a published dataset_core_spec.yaml


class RawFile(BaseModel):
    """A sidecar."""

    kind: Kind
    sequence: int  # the order of arrival, over all kinds
    file: str  # where it is, from the data folder
    origin: str  # the file name or URL it came from
    fetched: bool  # downloaded here, as opposed to ingested
    arrived_at: datetime
    licence: str
    sha256: str  # of the content as it came
    size: int
    details: dict[str, Any] = {}  # what its reader found, such as the days it covers

    def path(self, folder: DataFolder) -> Path:
        return folder.root / self.file


def raw_files(folder: DataFolder, *kinds: Kind) -> list[RawFile]:
    """The files of these kinds, or of all, oldest first."""
    raise NotImplementedError


def keep(
    folder: DataFolder,
    source: Path,
    kind: Kind,
    *,
    origin: str,
    fetched: bool = False,
    details: dict[str, Any] | None = None,
) -> RawFile:
    """Copy a file into raw. Parquet and files already compressed are stored byte for byte."""
    raise NotImplementedError


def read_bytes(folder: DataFolder, raw: RawFile) -> bytes:
    """The content of a small file, expanded."""
    raise NotImplementedError
