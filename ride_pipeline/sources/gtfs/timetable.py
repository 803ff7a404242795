"""Recognizing a whole GTFS zip."""

import csv
import re
from pathlib import Path, PurePosixPath

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.compression import container_format, expanded, zip_members

_REQUIRED = {"stops.txt", "trips.txt", "stop_times.txt"}


def stops_member(path: Path, name: str) -> str | None:
    """The name of `stops.txt` in a timetable. None for any other file, and for a zip that also has TIDES tables."""
    members = zip_members(path, name) if container_format(path) == "zip" else []
    tables = [_table_of(member) for member in members]
    if not set(tables) >= _REQUIRED or re.search("stop_visits|trips_performed", " ".join(members), re.IGNORECASE):
        return None
    if tables.count("stops.txt") > 1:
        raise RideError(f"{name} holds {tables.count('stops.txt')} timetables. Ingest them one by one.")
    return members[tables.index("stops.txt")]


def time_zone_of(path: Path, name: str, scratch: Path) -> str | None:
    """A timetable's `agency_timezone`, which GTFS requires to be the same for all its agencies."""
    for member in zip_members(path, name):
        if _table_of(member) == "agency.txt":
            with expanded(path, name, scratch, member=member) as plain, plain.open("rb") as file:
                agencies = csv.DictReader(file.read(100_000).decode("utf-8-sig", "replace").splitlines())
                return (next(agencies, {}).get("agency_timezone") or "").strip() or None
    return None


def _table_of(member: str) -> str:
    return PurePosixPath(member).name.lower()
