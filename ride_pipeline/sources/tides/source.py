"""TIDES and GTFS as a source: what `ride ingest` checks and records for each of their files."""

from datetime import date

import pyarrow.parquet as pq

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.days import span
from ride_pipeline.sources.files.compression import check_members
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.gtfs.stops import STOP_LIST, STOPS, STOPS_CACHE, TIMETABLE, read_stops
from ride_pipeline.sources.gtfs.timetable import stops_member, time_zone_of
from ride_pipeline.sources.source import Findings, Incoming, Source
from ride_pipeline.sources.tides.bronze import DAY_RULES, STEPS, days_with_visits
from ride_pipeline.sources.tides.railway import require_same_railway, require_sure_encoding, setting_warning
from ride_pipeline.sources.tides.read import STOP_VISITS, TIDES, TIDES_CACHE, kind_of, parse
from ride_pipeline.store import sql
from ride_pipeline.store.railway import is_infrabel, require_one_source


def _table(sheet: Sheet, incoming: Incoming) -> Findings:
    require_one_source(incoming.folder, kind_of(sheet), incoming.name)
    target = incoming.scratch / "tides.parquet"
    with sql.connect(incoming.folder, incoming.scratch) as db:
        file = parse(db, sheet, target)
        require_sure_encoding(db, incoming, file.kind, target)
        if file.kind == STOP_VISITS:
            require_same_railway(db, incoming, file.kind, target)
    notes = DAY_RULES[file.kind].check(incoming, file.kind, file.days)
    if file.repeats:
        notes.append(f"Exact repeats of a row count once, which leaves out {file.repeats:,}.")
    rows = counted(file.rows.count, "stop visit" if file.kind == STOP_VISITS else "trip")
    summary = f"TIDES, {rows} on {counted(len(file.days), 'day')}, {span(file.days)}"
    details = file.rows.details() | {"days": file.days}
    return Findings(file.kind, summary, details, file.rows.set_aside, notes, (TIDES_CACHE, target))


def _stops(sheet: Sheet, incoming: Incoming) -> Findings:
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
    require_one_source(incoming.folder, kind, incoming.name)
    with sql.connect(incoming.folder, incoming.scratch) as db:
        require_sure_encoding(db, incoming, kind, parsed)
        require_same_railway(db, incoming, kind, parsed)
        places = f"select stop_lat as lat, stop_lon as lon from {sql.scan([parsed])}"
        if warning := setting_warning(db, incoming.folder, places):
            notes.append(warning)
    return Findings(kind, summary, rows.details(), rows.set_aside, notes, (STOPS_CACHE, parsed))


OTHER_RAILWAY = Source(
    "The railway's own; the file does not say",
    {TIDES: _table, STOPS: _stops},
    lambda folder: map(date.fromisoformat, sorted(days_with_visits(folder))),
    STEPS,
    main_member=stops_member,
    applies=lambda folder: not is_infrabel(folder),
    rival_kinds=(STOP_LIST, TIMETABLE),
)
