"""Infrabel as a source: what `ride ingest` checks and records for each of its files."""

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.sources.days import span
from ride_pipeline.sources.files.rows import Rows
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.infrabel.bronze import STEPS
from ride_pipeline.sources.infrabel.calendar import DAY_RULE, rail_days
from ride_pipeline.sources.infrabel.forms import POINTS, PUNCTUALITY, SECTIONS, Kind
from ride_pipeline.sources.infrabel.read_network import read_points, read_sections
from ride_pipeline.sources.infrabel.read_punctuality import DESCRIPTIVE, EVENTS_CACHE, Punctuality
from ride_pipeline.sources.release.files import released_months
from ride_pipeline.sources.source import Findings, Incoming, Source
from ride_pipeline.store.railway import is_infrabel


def _punctuality(sheet: Sheet, incoming: Incoming) -> Findings:
    file, parsed = Punctuality(sheet), incoming.scratch / "events.parquet"
    file.write(incoming.sequence, parsed)
    days, kind = dict(sorted(file.days.items())), Kind.DAILY if file.daily else Kind.MONTHLY
    if covered := sorted(released_months(incoming.folder) & {day[:7] for day in days}):
        raise RideError(
            f"{sheet.name} has rows of {first_few(covered)}, which this data folder has from the published release. "
            "Ingest it into another data folder."
        )
    form = "daily punctuality (provisional)" if file.daily else "monthly punctuality"
    summary = f"{form}, {counted(file.rows.count, 'row')} on {counted(len(days), 'day')}, {span(days)}"
    if absent := [column.upper() for column in DESCRIPTIVE if column not in file.rows.positions]:
        summary += f", without the column {' or '.join(absent)}"
    details, notes = file.rows.details() | {"days": days}, DAY_RULE.check(incoming, kind, days)
    if file.shuffled:
        notes.append("Its rows are not in travel order, so they will be ordered by their times and positions.")
    return Findings(kind, summary, details, file.rows.set_aside, notes, (EVENTS_CACHE, parsed))


def _network(kind: str, noun: str, rows: Rows) -> Findings:
    return Findings(kind, counted(rows.count, noun), rows.details(), rows.set_aside)


INFRABEL = Source(
    "CC0 1.0 (Infrabel)",
    {
        PUNCTUALITY: _punctuality,
        POINTS: lambda sheet, _: _network(Kind.POINTS, "operational point", read_points(sheet)[1]),
        SECTIONS: lambda sheet, _: _network(Kind.SECTIONS, "line section", read_sections(sheet)[1]),
    },
    rail_days,
    STEPS,
    applies=is_infrabel,
)
