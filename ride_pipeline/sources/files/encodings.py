"""Text in the encodings that people's programs save it in."""

import codecs
import re
from pathlib import Path
from typing import TextIO

UNREADABLE = "\uffff"  # no character, so no real text has it

_MARKS = (  # UTF-32 first, since its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")  # Excel's CSV for Windows, Macintosh and MS-DOS
_BELGIAN = set("àâäçéèêëîïôöùûüœßÀÂÄÇÉÈÊËÎÏÔÖÙÛÜŒ°µ€«»\u00a0\u2013\u2019\u201c\u201d")
_FOREIGN = set("áíóúñãõåøæÁÍÓÚÑÅØÆ")  # too weak as evidence for any code page but the usual one
_STRAY = re.compile("[\udc80-\udcff]+")  # the bytes that were not UTF-8
_LONGEST_ACCENTED_RUN = 3


def open_text(path: Path) -> TextIO:
    """Any line end reads as a newline. Bytes that are not UTF-8 stay escaped, for `settled`."""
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


def settled(text: str) -> str:
    """Stray bytes in the code page that makes French, Dutch or German letters of them, or else as `UNREADABLE`."""
    if text.isascii() or not (runs := set(_STRAY.findall(text))):
        return text
    stray = "".join(set("".join(runs)))
    page = max(_CODE_PAGES, key=lambda page: len(_BELGIAN & set(_decoded(stray, page))))
    letters = {run: _decoded(run, page) for run in runs}
    likely = _BELGIAN | _FOREIGN if page == _CODE_PAGES[0] else _BELGIAN
    known = {run: read for run, read in letters.items() if len(run) <= _LONGEST_ACCENTED_RUN and set(read) <= likely}
    return _STRAY.sub(lambda run: known.get(run[0], UNREADABLE), text)


def _decoded(stray: str, page: str) -> str:
    return stray.encode(errors="surrogateescape").decode(page, errors="replace")
