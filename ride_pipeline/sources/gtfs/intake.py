"""What `ride ingest` checks and records for a `stops.txt` or a whole timetable."""

from pathlib import Path

import pyarrow.parquet as pq

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.cache import ParsedCache
from ride_pipeline.sources.files.compression import check_members
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.gtfs.stops import STOPS, read_stops
from ride_pipeline.sources.gtfs.timetable import time_zone_of
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.source import Findings, Incoming

STOP_LIST, TIMETABLE = "stops", "timetable"  # their kinds in raw


def _parse(plain: Path, raw: RawFile, target: Path) -> None:
    pq.write_table(read_stops(open_sheet(plain, raw.origin, [STOPS]))[0], target)


STOPS_CACHE = ParsedCache("stops", _parse)


def examine_stops(sheet: Sheet, incoming: Incoming) -> Findings:
    """Read a list of stops, which may be a timetable's."""
    stops, rows = read_stops(sheet)
    pq.write_table(stops, parsed := incoming.scratch / "stops.parquet")
    kind, summary, notes = STOP_LIST, counted(rows.count, "GTFS stop"), []
    if incoming.archive:
        check_members(incoming.archive, incoming.name)
        kind, summary = TIMETABLE, f"a GTFS timetable with {counted(rows.count, 'stop')}"
        zone, ours = time_zone_of(incoming.archive, incoming.name, incoming.scratch), incoming.folder.settings.railway
        if zone and zone != ours.timezone:
            notes.append(f"Its time zone is {zone[:60]!r}, but [railway] in ride.toml has {ours.timezone}.")
    return Findings(kind, summary, rows.details(), rows.set_aside, notes, (STOPS_CACHE, parsed))
