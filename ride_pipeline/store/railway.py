"""Tell whether a data folder holds Infrabel's files or another railway's."""

from ride_pipeline.errors import RideError
from ride_pipeline.store.folder import DataFolder

# Kinds of raw file, which are the directories of `raw/files`. Weather belongs to either.
INFRABEL_KINDS = ("monthly", "daily", "points", "sections", "release", "release_core")
TIDES_KINDS = ("stop_visits", "trips_performed", "stops", "timetable")


def is_infrabel(folder: DataFolder) -> bool:
    """Whether the folder is built from Infrabel's files, as opposed to TIDES and GTFS.

    What raw holds decides. While it holds neither kind, `[railway]` does. Belgian history that came in as TIDES is
    not Infrabel's.
    """
    if holds(folder, TIDES_KINDS):
        return False
    return holds(folder, INFRABEL_KINDS) or folder.settings.railway.is_belgian


def holds(folder: DataFolder, kinds: tuple[str, ...]) -> bool:
    """Whether raw has a file of one of these kinds."""
    return any(any((folder.root / "raw" / "files" / kind).glob("[0-9]*-*.json")) for kind in kinds)


def require_one_source(folder: DataFolder, kind: str, name: str) -> None:
    """Refuse the file called `name` if it would mix Infrabel's files with TIDES and GTFS."""
    if kind in TIDES_KINDS and holds(folder, INFRABEL_KINDS):
        conflict = f"is a TIDES or GTFS file, and {folder.root} holds Infrabel's files"
    elif kind in INFRABEL_KINDS and holds(folder, TIDES_KINDS):
        conflict = f"is one of Infrabel's files, and {folder.root} holds a railway's TIDES or GTFS files"
    else:
        return
    raise RideError(
        f"{name} {conflict}. One data folder holds one railway, so ingest it into another: "
        "`ride --data NEW ingest ...`."
    )
