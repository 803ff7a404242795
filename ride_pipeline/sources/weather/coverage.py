"""Which points and days a raw weather file covers. Its sidecar says so, and nothing outside that is ever filled in."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from ride_pipeline.runtime.clock import months_between
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.weather import WEATHER

WEATHER_FILE, OPEN_METEO = "weather", "open_meteo"  # the kinds in raw: a user's file, and a reply of the service
LONGEST_GAP_DAYS = 7  # a longer hole in a series is not covered, so it is fetched and not filled


@dataclass(frozen=True)
class Block:
    """Some points over a run of days."""

    points: list[int]
    first_day: date
    last_day: date
    whole: bool  # no hour and no value is missing

    def overlaps(self, first_day: date, last_day: date) -> bool:
        return self.first_day <= last_day and first_day <= self.last_day


def measure(db: sql.Connection) -> dict[str, Any]:
    """Measure what the `readings` in `db` cover, as sidecar details. Empty if no hour has all its values."""
    db.execute(f"create or replace table days as {sql.query('raw/weather_days.sql')}").fetchall()
    days = dict(db.execute("select day::varchar, sum(hours) from days group by day order by day").fetchall())
    found = db.execute(sql.query("raw/weather_blocks.sql"), {"longest_gap": LONGEST_GAP_DAYS}).fetchall()
    if not found:
        return {}
    blocks = [
        {"points": points, "first_day": str(first_day), "last_day": str(last_day), "whole": whole}
        for points, first_day, last_day, whole in found
    ]
    return {"header": WEATHER.names, "first_day": min(days), "last_day": max(days), "days": days, "blocks": blocks}


def blocks_of(raw: RawFile) -> list[Block]:
    return [
        Block(b["points"], date.fromisoformat(b["first_day"]), date.fromisoformat(b["last_day"]), b["whole"])
        for b in raw.details["blocks"]
    ]


def months_of(files: list[RawFile]) -> set[str]:
    blocks = (block for raw in files for block in blocks_of(raw))
    return {month for block in blocks for month in months_between(block.first_day, block.last_day)}


def weather_files(folder: DataFolder) -> list[RawFile]:
    """List the weather files by precedence: ingested before fetched, and then the latest first."""
    behind = is_behind_utc(folder.settings.railway.zone)
    # A reply that was fetched for a time zone on the other side of UTC lacks some hours of its days.
    replies = [raw for raw in raw_files(folder, OPEN_METEO) if raw.details.get("behind_utc", False) == behind]
    return raw_files(folder, WEATHER_FILE)[::-1] + replies[::-1]


def is_behind_utc(zone: ZoneInfo) -> bool:
    return datetime(2025, 1, 1, tzinfo=zone) > datetime(2025, 1, 1, tzinfo=UTC)
