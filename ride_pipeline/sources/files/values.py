"""Text, numbers and ids as people's programs spell them. Each function reads one distinct, non-blank value."""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal

_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\ufeff\u200b]")
_SPACE = re.compile(r"[\x00-\x1f\x7f-\xa0\u2007\u202f\u2028\u2029]")
_NO_VALUE = {"", "nan", "nat", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n"}
_LARGEST_ID = 2**31 - 1

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)


class BadValueError(ValueError):
    """A value that cannot be read, so its row is set aside. The message continues "the value ..."."""


class AmbiguousValueError(BadValueError):
    """A value for which the whole file is refused, unless its row is bad anyway."""


def clean_text(text: str) -> str | None:
    """Trim and normalize a cell. Return None for a blank, or a word like NULL."""
    if not (text.isascii() and text.isprintable()):
        text = _SPACE.sub(" ", _CONTROL.sub("", unicodedata.normalize("NFC", text)))
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):  # how a spreadsheet is told to leave a value alone
        text = text[2:-1].strip()
    return None if text.lower() in _NO_VALUE else text


def plain_digits(text: str) -> str:
    """Replace full-width digits and typographic minus signs by ASCII."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")


def decimal(text: str) -> float:
    """Read a number with a decimal point or comma."""
    plain = plain_digits(text).replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        raise BadValueError("is not a number")
    return number


def groups_thousands(text: str) -> bool:
    """Whether this whole number can only be read with a separator of thousands, like 3.605."""
    return bool(_GROUPED.fullmatch(text)) and not text.endswith("000")


def whole_number(text: str, grouped: Callable[[], bool]) -> int:
    """Read 217, 217.0, 2.17E+02 or 1,048. 3.000 is three thousand only if the file is `grouped`."""
    plain = plain_digits(text)
    if _GROUPED.fullmatch(plain) and (groups_thousands(plain) or plain[-4] in "' " or grouped()):
        plain = re.sub(r"\D", "", plain)
    elif with_decimals := re.fullmatch(r"([1-9]\d{0,2}([.,' ])\d{3})(?!\2)[.,]0+", plain):  # 1,048.00
        plain = re.sub(r"\D", "", with_decimals[1])
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not 0 <= (number := Decimal(plain)) <= _LARGEST_ID or number % 1:
        raise BadValueError("is not a whole number")
    return int(number)


def train_id(text: str, grouped: Callable[[], bool]) -> str:
    """Read a train number: a whole number, or one word with a digit in it."""
    try:
        return str(whole_number(text, grouped))
    except BadValueError:
        if re.fullmatch(r"(?=.*\d)(?=.*[A-Za-z_])\w[\w/-]{0,39}", text, re.ASCII):
            return text.upper()
        raise
