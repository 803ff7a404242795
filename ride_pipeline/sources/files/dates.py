"""Dates and times of day as people's programs spell them."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache, partial

import numpy as np
import pyarrow as pa

from ride_pipeline.sources.files.columns import label_words
from ride_pipeline.sources.files.values import AmbiguousValueError, BadValueError, decimal, plain_digits
from ride_pipeline.store.arrays import masked

YEARS = range(2000, 2100)
DAY = 86_400

_MONTH_NAMES = (  # English, French, Dutch and German; any beginning of three letters or more will do
    "january janvier januari",
    "february fevrier februari",
    "march mars maart mrt marz mrz",
    "april avril",
    "may mai mei",
    "june juin juni",
    "july juillet juli",
    "august aout augustus",
    "september septembre",
    "october octobre oktober",
    "november novembre",
    "december decembre dezember",
)
_MIDNIGHT = re.compile(r"[ T:](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM) ?(Z|\+00:?00)?$", re.IGNORECASE)
_ZEROS, _GREATEST, _HIGH_BITS = np.frombuffer(b"00:00:00" + b"29:59:59" + 8 * b"\x80", "<u8")
_HEADROOM = ~_HIGH_BITS - (_GREATEST ^ _ZEROS)  # added to a digit that is too great, it sets the byte's high bit
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?:\.0+)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_NAMED = (
    re.compile(r"(?P<day>\d\d?)(?P<month>[a-z]+)(?P<year>\d{4})"),  # with two digits, it is a row cut short
    re.compile(r"([a-z]+ )?(?P<day>\d\d?) (?P<month>[a-z]+) (?P<year>\d{4}|\d\d)"),
    re.compile(r"([a-z]+ )?(?P<month>[a-z]+) (?P<day>\d\d?) (?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4}) (?P<month>[a-z]+) (?P<day>\d\d?)"),
)
_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|1900-01-0[01]|1970-01-01|0 days)[ T])?"  # the day that programs put a bare time on
    r"(\d\d?)(?:[:hu](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|\.(\d\d)\.(\d\d)) ?(?:([ap])\.?m\.?)?",
    re.IGNORECASE,
)
_TIMESTAMP = re.compile(
    r"(?P<day>.*?)(?:,?[ T]+(?P<time>\d\d?[:.]\d\d[\d:.,]*( ?[AP]M)?) ?(?P<zone>Z|UTC|[+-]\d\d(:?\d\d)?)?)?",
    re.IGNORECASE,
)
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_DAYS_THAT_MAKE_A_MONTH = 5


def date_reader(evidence: Callable[[], tuple[Collection[str], Collection[str]]]) -> Callable[[str], date]:
    """Make a reader of one file's dates. For 03/04/2025 it calls `evidence`: the service days, and other dates."""
    verdict = cache(lambda: _is_day_first(*evidence()))

    def day_first() -> bool:
        if isinstance(found := verdict(), str):
            raise AmbiguousValueError(f"{found}. Save the dates like 2025-03-31")
        return found

    return partial(read_date, day_first=day_first)


def read_date(text: str, day_first: Callable[[], bool]) -> date:
    """Read a date. `day_first` is called only for a date like 03/04/2025."""
    try:
        found = _date(_MIDNIGHT.sub("", plain_digits(text)), day_first)
    except AmbiguousValueError:
        raise
    except (ValueError, OverflowError):
        found = None
    if found is None:
        raise BadValueError("is not a date")
    if found.year not in YEARS:
        raise BadValueError(f"is not a date between {YEARS[0]} and {YEARS[-1]}")
    return found


def _date(text: str, day_first: Callable[[], bool]) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := _YEAR_LAST.fullmatch(text):
        year, first, second = _year(match[4]), int(match[1]), int(match[3])
        low, high = sorted((first, second))
        date(year, low, high)  # what is no date either way round is a bad value, and raises no doubt
        in_doubt = match[2] != "." and first != second and year in YEARS  # nobody writes the month first with dots
        return date(year, first, second) if in_doubt and not day_first() else date(year, second, first)
    if match := re.fullmatch(r"(\d{5})([.,]0+)?", text):
        return _SPREADSHEET_DAY_0 + timedelta(int(match[1]))
    if re.fullmatch(r"\d{12,13}", text) and int(text) % (DAY * 1000) == 0:  # pandas' JSON
        return date(1970, 1, 1) + timedelta(milliseconds=int(text))
    for pattern in _NAMED:
        if (match := pattern.fullmatch(label_words(text))) and (number := _month(match["month"])):
            return date(_year(match["year"]), number, int(match["day"]))
    return None


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _is_day_first(service_days: Collection[str], other_days: Collection[str]) -> bool | str:
    """Decide whether a file's dates have the day first, or return the reason why that cannot be told."""
    readings = {order: (_readable(service_days, order), _readable(other_days, order)) for order in (True, False)}
    readable = {order: set(service) | set(other) for order, (service, other) in readings.items()}
    if readable[True] != readable[False]:  # some number is above 12
        if readable[True] - readable[False] and readable[False] - readable[True]:
            return "is among dates of which some have the day first and some the month"
        return readable[True] > readable[False]
    close = {  # a train that runs past midnight does so into the next day, not into the next month
        order: all(any(abs((day - start).days) <= 1 for start in set(service.values())) for day in other.values())
        for order, (service, other) in readings.items()
    }
    if close[True] != close[False]:
        return close[True]
    one_month = {
        order: len(set(service.values())) >= _DAYS_THAT_MAKE_A_MONTH
        and len({day.replace(day=1) for day in service.values()}) == 1
        for order, (service, _) in readings.items()
    }
    if one_month[True] != one_month[False]:
        return one_month[True]
    return "is ambiguous: nothing in the file tells whether the day or the month comes first"


def _readable(texts: Collection[str], day_first: bool) -> dict[str, date]:
    found = {}
    for text in texts:
        with suppress(BadValueError):
            found[text] = read_date(text, lambda: day_first)
    return found


def read_time(text: str) -> int:
    """Read a time of day, or a duration of under a day, as seconds."""
    text = re.sub(r"^P(?:0D)?T(\d+)H(\d+)M(\d+)S$", lambda iso: "{}:{:0>2}:{:0>2}".format(*iso.groups()), text)
    if match := _CLOCK.fullmatch(plain_digits(text)):
        hour, minute, second = int(match[1]), int(match[2] or match[4]), int(match[3] or match[5] or 0)
        if match[6]:
            hour = hour % 12 + 12 * (match[6].lower() == "p") if 1 <= hour <= 12 else 24
        if hour < 24 and minute < 60 and second < 60:
            return hour * 3600 + minute * 60 + second
    # A spreadsheet's fraction of a day. One of two decimals might as well be hours and minutes.
    elif re.fullmatch(r"0([.,](\d|25|75|\d{3,}))?|\d[.,]\d+e-\d\d?", text, re.IGNORECASE):
        return min(round(decimal(text) * DAY), DAY - 1)
    raise BadValueError("is not a time of day")


def split_timestamp(text: str) -> tuple[str, str, str]:
    """Split a timestamp into its date, time and zone. The last two may be empty."""
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)", text):  # a spreadsheet's days
        seconds = min(round(decimal(serial[2]) * DAY), DAY - 1)
        return serial[1], str(timedelta(seconds=seconds)), ""
    parts = _TIMESTAMP.fullmatch(text)
    return (parts["day"], parts["time"] or "", parts["zone"] or "") if parts else (text, "", "")


def read_timestamp(text: str, read_day: Callable[[str], date]) -> datetime:
    """Read a date with a time, to the second. The result is aware only if the text names a zone.

    A count of seconds, or of their thousandths, since 1970 names none: pandas writes clock times that way.
    """
    text = plain_digits(text)
    if since_1970 := re.fullmatch(r"(\d{10})(000){0,3}(\.0+)?", text):
        return datetime(1970, 1, 1) + timedelta(seconds=int(since_1970[1]))
    day, clock, zone = split_timestamp(text)
    moment = datetime.combine(read_day(day), time()) + timedelta(seconds=read_time(clock or "0:00"))
    try:
        return datetime.fromisoformat(f"{moment}{'Z' if zone.isalpha() else zone}")
    except ValueError:
        raise BadValueError("has a time zone that does not exist") from None


def usual_times(spellings: pa.Array) -> pa.Array:
    """Read times like 9:57:00 or 09:57:00 as seconds, in bulk. Any other spelling gives null.

    A spelling's last eight characters are handled as one 64-bit number, with the first in its lowest byte.
    """
    _, offsets, characters = (spellings := spellings.cast(pa.string())).buffers()
    ends = np.frombuffer(offsets, np.int32, len(spellings) + 1, 4 * spellings.offset)
    lengths, text = np.diff(ends), bytes(8) + (characters or b"")
    digits = np.ndarray(len(text) - 7, "<u8", text, strides=1)[ends[1:]] ^ _ZEROS
    digits &= ~((lengths == 7) * np.uint64(0xFF))  # that byte is the spelling's before
    pairs = (10 * digits + (digits >> 8)).view(np.int64)
    hour, minute, second = (pairs >> bits & 0xFF for bits in (0, 24, 48))
    valid = ((digits + _HEADROOM | digits) & _HIGH_BITS == 0) & (hour < 24) & ((lengths == 7) | (lengths == 8))
    return masked(3600 * hour + 60 * minute + second, valid)
