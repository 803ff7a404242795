"""Reading a new file of each kind to its end, to learn what it holds."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ride_pipeline.sources.files import columns
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.records import ParquetRecords
from ride_pipeline.sources.files.rows import Rows, SetAside
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.infrabel.read_network import read_points, read_sections
from ride_pipeline.sources.infrabel.read_punctuality import DESCRIPTIVE
from ride_pipeline.sources.ingest.outcome import counted
from ride_pipeline.sources.parsed import write_events
from ride_pipeline.sources.raw import Kind, next_sequence
from ride_pipeline.sources.release.read_weather import write_weather
from ride_pipeline.sources.release.weather import describe
from ride_pipeline.store.folder import DataFolder


@dataclass(frozen=True)
class Findings:
    kind: Kind
    summary: str
    details: dict[str, Any]  # for the sidecar
    set_aside: list[SetAside] = field(default_factory=list)
    events: Path | None = None  # a punctuality file's rows, parsed


def examine(folder: DataFolder, plain: Path, name: str, scratch: Path) -> Findings:
    """The caller holds raw's lock."""
    sheet = open_sheet(plain, name)
    match columns.recognize(sheet.header):
        case columns.PUNCTUALITY:
            return _punctuality(sheet, next_sequence(folder), scratch / "events.parquet")
        case columns.POINTS:
            return _network(Kind.POINTS, "operational point", read_points(sheet)[1])
        case columns.SECTIONS:
            return _network(Kind.SECTIONS, "line section", read_sections(sheet)[1])
    set_aside = []
    if not isinstance(sheet, ParquetRecords):
        set_aside = write_weather(sheet, plain := scratch / "weather.parquet").set_aside
    details = describe(folder, plain, name)
    summary = f"weather, {counted(details['rows'], 'row')}, {_span(details['days'])}"
    return Findings(Kind.WEATHER, summary, details, set_aside)


def _punctuality(sheet: Sheet, raw_sequence: int, target: Path) -> Findings:
    file = write_events(sheet, raw_sequence, target)
    days = dict(sorted(file.days.items()))
    form = "daily punctuality (provisional)" if file.daily else "monthly punctuality"
    summary = f"{form}, {counted(file.rows.count, 'row')} on {counted(len(days), 'day')}, {_span(days)}"
    if absent := [column.upper() for column in DESCRIPTIVE if column not in file.rows.positions]:
        summary += f", without the column {' or '.join(absent)}"
    details = _details(file.rows) | {"days": days}
    return Findings(Kind.DAILY if file.daily else Kind.MONTHLY, summary, details, file.rows.set_aside, target)


def _network(kind: Kind, noun: str, rows: Rows) -> Findings:
    return Findings(kind, counted(rows.count, noun), _details(rows), rows.set_aside)


def _details(rows: Rows) -> dict[str, Any]:
    return {"header": sorted(rows.positions, key=rows.positions.__getitem__), "rows": rows.count}


def _span(days: Collection[str]) -> str:
    first, last = min(days), max(days)
    return first if first == last else f"{first} to {last}"
