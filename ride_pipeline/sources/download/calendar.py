"""The days and months that raw has rail data for."""

import re
from collections import Counter
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from ride_pipeline.errors import RideError
from ride_pipeline.sources.raw import Kind, RawFile, raw_files
from ride_pipeline.store.folder import DataFolder

BRUSSELS = ZoneInfo("Europe/Brussels")
FIRST_MONTH = "2014-01"  # of Infrabel's monthly files


def today() -> date:
    return datetime.now(BRUSSELS).date()


def month_before(day: date) -> str:
    return f"{day.replace(day=1) - timedelta(days=1):%Y-%m}"


def months_between(first: str, last: str) -> list[str]:
    begin, end = (int(month[:4]) * 12 + int(month[5:7]) - 1 for month in (first, last))
    return [f"{month // 12}-{month % 12 + 1:02}" for month in range(begin, end + 1)]


def parse_months(text: str) -> list[str]:
    """`2025-01..2025-03`, or one month. The dash within a month may be left out."""
    ends = [re.fullmatch(r"([0-9]{4})-?(0[1-9]|1[0-2])", end.strip()) for end in text.split("..")]
    months = [f"{end[1]}-{end[2]}" for end in ends if end]
    if len(ends) > 2 or len(months) < len(ends):
        raise RideError(f"{text!r} is not a range of months. Write it like 2025-01..2025-03.")
    if months[0] > months[-1]:
        raise RideError(f"{text!r} ends before it starts. Write the first month first.")
    return months_between(months[0], months[-1])


def rail_days(folder: DataFolder, *kinds: Kind) -> list[date]:
    """The service days in these kinds of punctuality file, or in both."""
    files = raw_files(folder, *(kinds or (Kind.MONTHLY, Kind.DAILY)))
    return sorted(map(date.fromisoformat, {day for raw in files for day in raw.details["days"]}))


def own_months(raw: RawFile) -> list[str]:
    """The months that a punctuality file is about, as opposed to those that a few stray rows fall in."""
    rows = Counter[str]()
    for day, count in raw.details["days"].items():
        rows[day[:7]] += count
    return sorted(month for month, count in rows.items() if 10 * count >= max(rows.values()))
