"""What a source gives the pipeline: the headers of its files, a reader for each, and its steps."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from ride_pipeline.sources.cache import ParsedCache
from ride_pipeline.sources.files.columns import Form
from ride_pipeline.sources.files.rows import SetAside
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.step import Step


@dataclass(frozen=True)
class Incoming:
    """A file that is being ingested. Raw's lock is held meanwhile."""

    folder: DataFolder
    name: str  # for messages
    path: Path  # its content, expanded
    sequence: int  # the number that it gets if it is kept
    scratch: Path
    replace: bool  # the user allows it to take rows away from a day
    archive: Path | None = None  # the archive that is kept whole, if `path` is only its main member


@dataclass(frozen=True)
class Findings:
    """What a reader found in a file, having read it to its end."""

    kind: str  # its directory in raw
    summary: str
    details: dict[str, Any]  # for the sidecar
    set_aside: Sequence[SetAside] = ()
    notes: Sequence[str] = ()  # sentences for the user
    parsed: tuple[ParsedCache, Path] | None = None  # its rows as Parquet, and the cache to move them to


@dataclass(frozen=True)
class Source:
    licence: str
    readers: Mapping[Form, Callable[[Sheet, Incoming], Findings]] = field(default_factory=dict)
    """A reader raises `RideError` to refuse a file."""
    service_days: Callable[[DataFolder], Iterable[date]] = lambda _: ()
    """The days that raw has trains for, from this source."""
    steps: Sequence[Step] = ()
    """Those that make its raw and bronze tables, upstream first."""
    main_member: Callable[[Path, str], str | None] = lambda path, name: None
    """For an archive that is kept whole rather than read like a folder, the member that a reader is given."""
    applies: Callable[[DataFolder], bool] = lambda _: True
    """Whether a folder can have its files. Otherwise its steps are not among that folder's assets."""
    rival_kinds: Collection[str] = ()
    """Kinds whose files override each other, as those of one kind do."""
