"""Dates and clock changes in a time zone, and months as partitions name them: `2025-03`."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

BRUSSELS = ZoneInfo("Europe/Brussels")  # for Infrabel's own files. A folder's zone is `settings.railway.zone`.


def today(zone: ZoneInfo = BRUSSELS) -> date:
    return datetime.now(zone).date()


def offset_changes(zone: ZoneInfo, first: date, last: date) -> tuple[timedelta, list[tuple[datetime, timedelta]]]:
    """The zone's UTC offset on `first`, and its changes until `last`, each as a time in UTC and the new offset."""
    start = datetime.combine(first, time())

    def offset(minute: int) -> timedelta:
        return (start + timedelta(minutes=minute)).replace(tzinfo=UTC).astimezone(zone).utcoffset() or timedelta()

    changes = []
    for midnight in range(0, (last - first).days * 1440, 1440):
        if (new := offset(midnight + 1440)) != offset(midnight):
            minute = next(minute for minute in range(midnight, midnight + 1441) if offset(minute) == new)
            changes.append((start + timedelta(minutes=minute), new))
    return offset(0), changes


def month_before(day: date) -> str:
    return f"{day.replace(day=1) - timedelta(days=1):%Y-%m}"


def months_between(first: date | str, last: date | str) -> list[str]:
    """The months from that of `first` to that of `last`, inclusive. Each argument is a day or a month."""
    begin, end = (int(text[:4]) * 12 + int(text[5:7]) - 1 for text in (str(first), str(last)))
    return [f"{month // 12}-{month % 12 + 1:02}" for month in range(begin, end + 1)]


def days_of(month: str) -> tuple[date, date]:
    """The first and the last day of a month."""
    first = date.fromisoformat(f"{month}-01")
    return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
