"""Infrabel's ids and labels. Each function reads one distinct, non-blank value."""

import re
from collections.abc import Callable

from ride_pipeline.sources.files.values import AmbiguousValueError, BadValueError, plain_digits, whole_number

_LINE_AS_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ T].*)?"  # 01/01/2000
    r"|[^\W\d]{3,9}\.?[-/ ]\d{2,4}|\d{1,2}\.?[-/ ] ?[^\W\d]{3,9}\.?([-/ ]\d{2,4})?"  # Jan-00, 25-Jan
    r"|[1-6]\d{4}"  # a spreadsheet's number for a day
)
_RELATION = re.compile(r"(charter|eurst|extra|ic[et]?|int|l|p|s\d+|tgv|thal)([ /-][\w-]+)?", re.IGNORECASE | re.ASCII)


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
    if _LINE_AS_DATE.fullmatch(plain):
        raise AmbiguousValueError(
            "is a date, as a spreadsheet makes of a line like 0/1. "
            "Ingest the original file, or open it with the line columns as text"
        )
    return plain


def relation(text: str) -> str:
    """Put one of Infrabel's relations in capitals, since its category is read from it. Leave any other as it is."""
    return plain_digits(text).upper() if _RELATION.fullmatch(plain_digits(text)) else text
