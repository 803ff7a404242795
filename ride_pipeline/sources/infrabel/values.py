"""Infrabel's ids, labels and delays. Each function reads one distinct, non-blank value."""

import re
from collections.abc import Callable

from ride_pipeline.sources.files.dates import DAY
from ride_pipeline.sources.files.values import AmbiguousValueError, BadValueError, plain_digits, whole_number

_LINE_AS_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ T].*)?"  # 01/01/2000
    r"|[^\W\d]{3,9}\.?[-/ ]\d{2,4}|\d{1,2}\.?[-/ ] ?[^\W\d]{3,9}\.?([-/ ]\d{2,4})?"  # Jan-00, 25-Jan
    r"|[1-6]\d{4}"  # a spreadsheet's number for a day
)
_WITH_EXPONENT = re.compile(r"\d([.,]\d+)?E\+\d+")  # 1.40E+02, as a spreadsheet may show the line 140
_RELATION = re.compile(r"(charter|eurst|extra|ic[et]?|int|l|p|s\d+|tgv|thal)([ /-][\w-]+)?", re.IGNORECASE | re.ASCII)
_DURATION = re.compile(r"(-?)(?:(\d{1,3}) days?,? \+?)?(\d\d?):(\d\d):(\d\d)(?:\.0+)?")
_ISO_DURATION = re.compile(r"P(-?\d{1,3})DT(\d\d?)H(\d\d?)M(\d\d?)S")


def section_id(text: str, grouped: Callable[[], bool]) -> str:
    """Read a section's id: a whole number, or any text in older exports."""
    try:
        return str(whole_number(text, grouped))
    except BadValueError:
        if text.startswith("#"):  # a spreadsheet's error
            raise
        return text.upper()


def line_id(text: str) -> str:
    """Read a line such as 36N or 0/1. One that a spreadsheet made a date is ambiguous: 1/2 or 2/1."""
    plain = re.sub(r"^(\d+)[.,]0+$", r"\1", plain_digits(text)).upper()
    if _WITH_EXPONENT.fullmatch(plain):
        plain = str(whole_number(plain, lambda: False))
    if _LINE_AS_DATE.fullmatch(plain):
        raise AmbiguousValueError(
            "is a date, as a spreadsheet makes of a line like 0/1. "
            "Ingest the original file, or open it with the line columns as text"
        )
    return plain


def relation(text: str) -> str:
    """Put one of Infrabel's relations in capitals, since its category is read from it. Leave any other as it is."""
    return plain_digits(text).upper() if _RELATION.fullmatch(plain_digits(text)) else text


def stated_delay(text: str, grouped: Callable[[], bool]) -> int | None:
    """Read seconds, or a duration. Anything else is null and spoils no row, since delays come from the times."""
    text = plain_digits(text)
    if iso := _ISO_DURATION.fullmatch(text):
        text = "{} days {}:{:0>2}:{:0>2}".format(*iso.groups())
    if duration := _DURATION.fullmatch(text):
        sign, days, hours, minutes, seconds = duration.groups()
        clock = 3600 * int(hours) + 60 * int(minutes) + int(seconds)
        # As in pandas, the sign is that of the days alone: -1 days +23:59:29 is -31 s.
        return int(sign + days) * DAY + clock if days else int(f"{sign}{clock}")
    negative = re.fullmatch(r"-(\d.*)|\((\d.*)\)|(\d.*)-", text)  # also as accountants write it
    try:
        return -whole_number(negative.expand(r"\1\2\3"), grouped) if negative else whole_number(text, grouped)
    except BadValueError:
        return None
