"""Text in the encodings that people's programs save it in."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.code_pages import decode, looks_western, readings, western_page
from ride_pipeline.sources.files.compression import container_format

UNREADABLE = "\uffff"  # no character, so no real text has it

_MARKS = (  # UTF-32 first, since its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows writes under each of these names has more characters than the standard.
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "big5": "cp950"}
_WESTERN_COUNTRIES = "AR AT AU BE BR CA CH CL DE DK ES FI FR GB IE IT LI LU MC MX NL NO NZ PT SE US ZA"
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that was not UTF-8
_ACCENTED_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*+")
_ISO_2022 = re.compile(r"\x1b\$[@B()]")  # East Asian text in seven bits, which is valid UTF-8 too
_REMEDY = "Name the encoding with `ride ingest --encoding NAME`, or save the file as UTF-8."
_MOST_WORDS = 2000  # that a code page is judged by
_CHUNK = 1 << 20


def open_text(path: Path) -> TextIO:
    """Open a text file with any line ends. Bytes that are not UTF-8 stay escaped, for `decode_strays`."""
    if wide := _wide_encoding(path):
        return path.open(encoding=wide, errors="replace")
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def decode_strays(text: str) -> str:
    """Read the bytes that were not UTF-8 in a Western code page if one fits, and else as `UNREADABLE`."""
    if not (words := _stray_words(text)):
        return text
    page, misfits = western_page(words[:_MOST_WORDS])
    decoded = {} if misfits else {word: read for word in words if looks_western(read := decode(word, page))}
    return _ACCENTED_WORD.sub(lambda word: decoded.get(word[0]) or _STRAY.sub(UNREADABLE, word[0]), text)


def require_known_encoding(
    path: Path, name: str, country: str | None, remedy: str = _REMEDY, *, strict: bool = False
) -> None:
    """Refuse a text file in a code page that its words, or the railway's country, show not to be Western.

    With `strict`, as in a country with another code page, one word that has a second reading is enough.
    """
    if not _in_code_page(path):
        return
    words: dict[str, None] = {}
    with open_text(path) as text:
        while len(words) < _MOST_WORDS and (chunk := text.read(_CHUNK) + text.readline(_CHUNK)):
            if _ISO_2022.search(chunk):
                raise RideError(f"{name} is not UTF-8, but in an encoding such as iso-2022-jp. {remedy}")
            words.update(dict.fromkeys(_stray_words(chunk)))
    sample = list(words)[:_MOST_WORDS]
    page, misfits = western_page(sample)
    if not misfits and (strict or (country and country not in _WESTERN_COUNTRIES.split())):
        misfits = [word for word in sample if set(readings(word)) - {decode(word, page)}]
    if misfits:
        word = max(misfits, key=lambda word: min(len(word), 12))
        choices = {decode(word, page): page} if looks_western(decode(word, page)) else {}
        choices = readings(word) | choices
        shown = ", ".join(f"{read[:30]!r} in {page}" for read, page in choices.items())
        raise RideError(
            f"{name} is not UTF-8, and its encoding cannot be told for sure: one word reads {shown}. {remedy}"
        )


def encoding_named(hint: str) -> str:
    """Return Python's name for the encoding that a user named."""
    try:
        "a".encode(hint)  # refuses codecs that are not for text
        name = codecs.lookup(hint).name
    except (LookupError, ValueError):
        raise RideError(f"There is no encoding {hint!r}. Name one like cp1250, cp1251, cp1253 or shift_jis.") from None
    return _SUPERSETS.get(name, name)


def transcode(path: Path, name: str, encoding: str | None, target: Path) -> Path:
    """Return `target`, with the text as UTF-8. Without an encoding, or if it is Unicode or no text, return `path`."""
    if not encoding or not _in_code_page(path):
        return path
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with target.open("wb") as out:
        for chunk in _chunks(path):
            try:
                out.write(decoder.decode(chunk, final=not chunk).encode())
            except UnicodeError as error:
                line += chunk.count(b"\n", 0, getattr(error, "start", 0))
                raise RideError(f"{name}: line {line} is not in {encoding}. Name another --encoding.") from None
            line += chunk.count(b"\n")
    return target


def _in_code_page(path: Path) -> bool:
    """Whether a plain file is text that is not Unicode."""
    if container_format(path) or _wide_encoding(path):
        return False
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in _chunks(path):
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk, final=not chunk)
            elif b"\x1b" in chunk and _ISO_2022.search(chunk.decode()):
                return True
    except UnicodeDecodeError:
        return True
    return False


def _chunks(path: Path) -> Iterator[bytes]:
    """Yield the file's bytes in chunks, and then an empty one."""
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_CHUNK), b"")
    yield b""


def _wide_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(200)
    wide = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if not wide and high_bytes.count(0) > 0.9 * len(high_bytes) and any(start):
            wide = encoding
    return wide


def _stray_words(text: str) -> list[str]:
    """The distinct words with a byte that was not UTF-8."""
    if text.isascii() or not _STRAY.search(text):
        return []
    return [word for word in dict.fromkeys(_ACCENTED_WORD.findall(text)) if _STRAY.search(word)]
