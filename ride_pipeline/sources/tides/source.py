"""TIDES and GTFS as a source: what `ride ingest` checks and records for each of their files."""

from dataclasses import replace
from datetime import date

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.days import span
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.gtfs.intake import STOP_LIST, TIMETABLE, examine_stops
from ride_pipeline.sources.gtfs.stops import STOPS
from ride_pipeline.sources.gtfs.timetable import stops_member
from ride_pipeline.sources.source import Findings, Incoming, Source
from ride_pipeline.sources.tides.bronze import DAY_RULES, STEPS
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
    found = examine_stops(sheet, incoming)
    require_one_source(incoming.folder, found.kind, incoming.name)
    assert found.parsed
    with sql.connect(incoming.folder, incoming.scratch) as db:
        require_sure_encoding(db, incoming, found.kind, found.parsed[1])
        require_same_railway(db, incoming, found.kind, found.parsed[1])
        places = f"select stop_lat as lat, stop_lon as lon from {sql.scan([found.parsed[1]])}"
        warning = setting_warning(db, incoming.folder, places)
    return replace(found, notes=[*found.notes, warning]) if warning else found


OTHER_RAILWAY = Source(
    "The railway's own; the file does not say",
    {TIDES: _table, STOPS: _stops},
    lambda folder: map(date.fromisoformat, DAY_RULES[STOP_VISITS].files(folder)),
    STEPS,
    main_member=stops_member,
    applies=lambda folder: not is_infrabel(folder),
    rival_kinds=(STOP_LIST, TIMETABLE),
)
