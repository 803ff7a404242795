"""Columns of real numbers, with any decimal mark and separator of thousands."""

import re
from collections.abc import Callable, Iterable
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.sources.files import values
from ride_pipeline.sources.files.rows import Reader
from ride_pipeline.sources.files.values import AmbiguousValueError

_USUAL = r"^-?\d+([.,]\d+)?([eE][+-]?\d\d?)?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # like 1.234: a little over one, or over a thousand
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_SHOWS_DECIMALS = r"{0}(\d\d?|\d{{4,}})$|^-?(0|\d{{4,}})?{0}\d|\d[^\d]\d{{3}}{0}\d\d?$"


def number_reader(spellings: Callable[[], Iterable[pa.Array]]) -> Reader:
    """Make a reader of numbers. `spellings` gives all those of the file, which settle what `1,234` means."""

    @cache
    def decimal_marks() -> str | None:
        """The marks that the file may use for decimals, or None if nothing tells."""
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
        text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", values.plain_digits(text))  # as accountants write a minus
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
