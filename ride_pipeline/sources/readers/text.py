"""Text in the encodings that people's programs save it in."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from ride_pipeline.errors import RideError

_MARKS = (  # UTF-32 first, since its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")  # Excel's CSV for Windows, Macintosh and MS-DOS
_BELGIAN = set("àâäçéèêëîïôöùûüœßÀÂÄÇÉÈÊËÎÏÔÖÙÛÜŒ°µ€\u00a0\u2013\u2019")
_STRAY = re.compile("[\udc80-\udcff]+")  # the bytes that were not UTF-8
_LONGEST_ACCENTED_RUN = 3


def open_text(path: Path) -> TextIO:
    """Any line end reads as a newline. Bytes that are not UTF-8 stay escaped, for `to_utf8` to settle."""
    with path.open("rb") as file:
        start = file.read(200)
    wide = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if not wide and high_bytes.count(0) > 0.9 * len(high_bytes) and any(start):
            wide = encoding
    return (
        path.open(encoding=wide, errors="replace")
        if wide
        else path.open(encoding="utf-8-sig", errors="surrogateescape")
    )


def to_utf8(text: str, name: str, first_line: int = 1) -> bytes:
    """Stray bytes are read in the code page that makes French, Dutch or German letters of them, if one does."""
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        runs = set(_STRAY.findall(text))
        stray = "".join(set("".join(runs)))
        readings = [stray.encode(errors="surrogateescape").decode(page, errors="replace") for page in _CODE_PAGES]
        best = max(readings, key=lambda reading: len(_BELGIAN & set(reading)))
        if len(_BELGIAN & set(best)) < 0.75 * len(stray) or max(map(len, runs)) > _LONGEST_ACCENTED_RUN:
            line = first_line + text.count("\n", 0, error.start)
            raise RideError(
                f"{name}: the encoding of line {line} is neither UTF-8 nor a Western European one. Save it as UTF-8."
            ) from None
        for byte, letter in zip(stray, best, strict=True):
            text = text.replace(byte, letter)
        return text.encode()


def lenient(text: str) -> str:
    """For a line that is only looked at, such as a title or a header: anything is readable."""
    return _STRAY.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), text)
