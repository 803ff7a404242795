"""The days and months that raw has rail data for."""

import re
from collections import Counter
from datetime import date

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.clock import days_of, months_between
from ride_pipeline.sources.days import DayRule
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.release.files import released_months
from ride_pipeline.store.folder import DataFolder

FIRST_MONTH = "2014-01"  # of Infrabel's monthly files
DAY_RULE = DayRule((Kind.DAILY, Kind.MONTHLY))


def parse_months(text: str) -> list[str]:
    """List the months of `2025-01..2025-03`, or of one month. The dash within a month may be left out."""
    ends = [re.fullmatch(r"([0-9]{4})-?(0[1-9]|1[0-2])", end.strip()) for end in text.split("..")]
    months = [f"{end[1]}-{end[2]}" for end in ends if end]
    if len(ends) > 2 or len(months) < len(ends):
        raise RideError(f"{text!r} is not a range of months. Write it like 2025-01..2025-03.")
    if months[0] > months[-1]:
        raise RideError(f"{text!r} ends before it starts. Write the first month first.")
    return months_between(months[0], months[-1])


def rail_days(folder: DataFolder) -> list[date]:
    """The service days in punctuality files, and all those of the months of a published release."""
    days = set(map(date.fromisoformat, DAY_RULE.files(folder)))
    for first, last in map(days_of, released_months(folder)):
        days.update(first.replace(day=day) for day in range(1, last.day + 1))
    return sorted(days)


def own_months(raw: RawFile) -> list[str]:
    """The months that a punctuality file is about, as opposed to those that a few stray rows fall in."""
    rows = Counter[str]()
    for day, count in raw.details["days"].items():
        rows[day[:7]] += count
    return sorted(month for month, count in rows.items() if 10 * count >= max(rows.values()))
