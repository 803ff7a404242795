"""Tell whether a data folder holds Infrabel's files or another railway's."""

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
