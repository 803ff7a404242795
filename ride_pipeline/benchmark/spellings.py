"""Times and numbers in a table of predictions, however its program spelled them."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import cache
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.runtime.clock import BRUSSELS
from ride_pipeline.sources.files import values
from ride_pipeline.sources.files.dates import read_date, read_time
from ride_pipeline.sources.files.rows import Reader
from ride_pipeline.sources.files.values import AmbiguousValueError, BadValueError

_MOMENT = re.compile(
    r"(?P<day>.*?)(?:,?[ T]+(?P<time>\d\d?[:.]\d\d[\d:.,]*( ?[AP]M)?) ?(?P<zone>Z|UTC|[+-]\d\d(:?\d\d)?)?)?",
    re.IGNORECASE,
)
_USUAL = r"^-?\d+([.,]\d+)?([eE][+-]?\d\d?)?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # like 1.234: a little over one, or over a thousand
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_SHOWS_DECIMALS = r"{0}(\d\d?|\d{{4,}})$|^-?(0|\d{{4,}})?{0}\d|\d[^\d]\d{{3}}{0}\d\d?$"


def moment_reader(spellings: Callable[[], Collection[str]], expected: Collection[datetime]) -> Reader:
    """Reads Belgian clock time. The tier's own times settle the two doubts, once for the whole column.

    They are whether the day or the month comes first, and whether a time zone is meant or was merely stuck on.
    """

    @cache
    def reading() -> tuple[bool, bool]:
        def found(day_first: bool, converted: bool) -> int:
            count = 0
            for text in texts:
                with suppress(BadValueError):
                    count += _moment(text, lambda: (day_first, converted)) in expected
            return count

        texts = spellings()
        return max(product((True, False), (True, False)), key=lambda choice: found(*choice))

    return Reader(lambda text: _moment(text, reading), pa.timestamp("s"))


def _moment(text: str, reading: Callable[[], tuple[bool, bool]]) -> datetime:
    text = values.narrow(text)
    if since_1970 := re.fullmatch(r"(\d{10})(000){0,3}(\.0+)?", text):
        return datetime(1970, 1, 1) + timedelta(seconds=int(since_1970[1]))
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)", text):  # a spreadsheet's days
        day, clock, zone = serial[1], round(values.decimal(serial[2]) * 86_400), None
    elif parts := _MOMENT.fullmatch(text):
        day, clock, zone = parts["day"], read_time(parts["time"] or "0:00"), parts["zone"]
    else:
        raise BadValueError("is not a date")
    moment = datetime.combine(read_date(day, lambda: reading()[0]), time()) + timedelta(seconds=clock)
    if not (zone and reading()[1]):
        return moment
    try:
        zoned = datetime.fromisoformat(f"{moment}{'Z' if zone.isalpha() else zone}")
    except ValueError:
        raise BadValueError("has a time zone that there is not") from None
    return zoned.astimezone(BRUSSELS).replace(tzinfo=None)


def number_reader(spellings: Callable[[], Iterable[pa.Array]]) -> Reader:
    """Reads numbers with a decimal point or comma, and separators of thousands. The file's others settle `1,234`."""

    @cache
    def decimal_marks() -> str | None:
        """None if nothing tells."""
        some_whole = False
        for texts in spellings():
            shown = [mark for mark in ".," if _any(texts, _SHOWS_DECIMALS.format(re.escape(mark)))]
            if shown or _any(texts, r"^-?\d{4,}$"):
                return shown[0] if len(shown) == 1 else ".,"
            some_whole |= _any(texts, r"^-?\d+$")
        return None if some_whole else ".,"

    def usual(texts: pa.Array) -> pa.Array:
        plain = pc.match_substring_regex(texts, _USUAL)
        if pc.any(either := pc.match_substring_regex(texts, _EITHER)).as_py():
            for mark in set(".,") - set(decimal_marks() or ""):
                plain = pc.and_not(plain, pc.and_(either, pc.match_substring(texts, mark)))
        return pc.replace_substring(pc.if_else(plain, texts, None), ",", ".").cast(pa.float64())

    def read(text: str) -> float | None:
        text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", values.narrow(text))  # as accountants write a minus
        if re.fullmatch(r"[+-]?inf(inity)?", text, re.IGNORECASE):
            return None
        if re.fullmatch(_EITHER, text):
            if (marks := decimal_marks()) is None:
                raise AmbiguousValueError("may be a fraction or thousands. Save the numbers without separators")
            if text[-4] in marks:
                return values.decimal(text)
        grouped = _GROUPED.fullmatch(text)
        return values.decimal(text.replace(grouped[1], "") if grouped else text)

    return Reader(read, pa.float64(), usual)


def _any(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(pc.utf8_trim_whitespace(texts), pattern)).as_py())
