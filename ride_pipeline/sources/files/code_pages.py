"""Tell Western text in a legacy code page from any other.

No file says which code page it is in, and nearly any bytes decode in any page: the Czech Přerov reads as Pøerov in the
Western one. So a page is believed only if the words come out spelled as Western languages spell them.

Words are given as Python decodes UTF-8 with `surrogateescape`: each byte that is not UTF-8 is a lone surrogate.
"""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")  # Excel's CSV for Windows, Macintosh and MS-DOS
_LATIN_PAGES = ("cp1250", "iso8859-2", "cp1257", "cp1254", "cp852")
_OTHER_PAGES = ("cp1251", "cp1253", "cp932", "gb18030", "cp950", "cp949", "euc-jp", "koi8-r", "cp866")

_LETTERS = "[a-zàáâãäåæçèéêëìíîïñòóôõöøùúûüÿœß]++"
_WORD = re.compile(
    rf"[«“„\u2018\xa0]{{0,2}}{_LETTERS}([\u2019\xb4\u2013\u2014·°\xa0]{_LETTERS})*+[»“”\u2019…®°\xa0]{{0,2}}"
)
_SHORT = re.compile(r"\xa0*([àåéè]|été|[dl]\u2019été|nº|[µ°][a-z]?|k?m²|[\u2013\u2014\u2019«»“”…€§©]|)\xa0*")
# Other Latin pages have letters of their own at these places. Western languages use theirs only in certain company.
_CONTESTED = re.compile("[ãæçèêëìîïñòõøùûÿœ]")
_MISSPELLED = re.compile(
    r"""ã(?![oe]|s?\b|ib) | [^hçtsznm]ã\b | [aeiouy]æ | æ[aeiou] | [^rn]æ\b | ç(?![aouãõáàâôú]|\b)
    | [aeoáéíóú]è | è[aeiouykáéíóú] | \bè[^cgptvzb] | [kzjwi]ê | ê(?![tmnvlprqs]|ch|\b) | êsk | êt[oyk]
    | (?<![aeiou])ë | ì\B | nì | î(?![tnlmc]) | [bcfhjkmpqsvwxz]î | (?<![aeiou])[ïÿ] | ñ(?![aeiouáéíóú])
    | [aeuyáéíóú]ò | ò[aeiouá] | õ(?!e) | [aeiouyáéíóú]ø | ø[aeiou] | ù\B | û(?![tlrcnm]) | (?<![aolrsmdbfhg])û
    | œ(?![uidtg]|nh|nig|rt|lch) | à[aeiou] | [aoy]ä | [áíóú].*[èìøù] | [èìøù].*[áíóú]""",
    re.VERBOSE,
)
_MOST_MISFITS = 0.2  # of the words that could tell: real names break every rule now and then
_UNCONTESTED_WEIGHT = 0.1  # a word like Köln is as likely in a Hungarian file as in a German one


def decode(word: str, page: str) -> str:
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(page, "replace"), word)


def western_page(words: Collection[str]) -> tuple[str, list[str]]:
    """Return the Western page that fits these words best, and the words that speak against it if too many do."""

    fits = {page: _fitting(words, page) for page in WESTERN_PAGES}
    page, rival, _ = sorted(fits, key=lambda page: -len(fits[page]))
    if page != WESTERN_PAGES[0] and len(fits[page]) == len(fits[rival]):
        return page, fits[page]
    # A word that no page explains is damage, and tells nothing.
    misfits = [word for word in sorted(set(words) - set(fits[page])) if readings(word)]
    weight = sum(1 if _CONTESTED.search(decode(word, page).lower()) else _UNCONTESTED_WEIGHT for word in fits[page])
    return page, misfits if len(misfits) > _MOST_MISFITS * (len(misfits) + weight) else []


def _fitting(words: Collection[str], page: str) -> list[str]:
    """The words that are well spelled in a Western page."""
    texts = {word: decode(word, page) for word in words}
    found = [word for word, text in texts.items() if looks_western(text) and not _MISSPELLED.search(text.lower())]
    if page == WESTERN_PAGES[0]:
        return found
    # The rare pages are believed only on a mostly plain word that no page of another Latin alphabet explains.
    found = [word for word in found if _well_cased(texts[word])]
    telling = (word for word in found if 3 * len(word.encode("ascii", "ignore")) >= 2 * len(word))
    return found if any(set(readings(word, _LATIN_PAGES)) <= {texts[word]} for word in telling) else []


def looks_western(text: str) -> bool:
    """Whether a decoded word has only Western letters and marks, and about as many plain letters or more."""
    lower = text.lower()
    if _SHORT.fullmatch(lower):
        return True
    plain = len(text.encode("ascii", "ignore"))
    mostly_plain = len(text) - plain <= plain + (plain >= 3)
    return mostly_plain and bool(_WORD.fullmatch(lower)) and not re.search("[a-z][À-ÞŒŸ]", text)


def _well_cased(text: str) -> bool:
    return all(part.isupper() or part[1:] == part[1:].lower() for part in re.findall(r"\w+", text))


@lru_cache(maxsize=1 << 14)
def readings(word: str, pages: tuple[str, ...] = _LATIN_PAGES + _OTHER_PAGES) -> dict[str, str]:
    """Return each word that these bytes make in the pages of other languages, with the first page that gives it."""
    found: dict[str, str] = {}
    for page in pages:
        try:
            text = word.encode(errors="surrogateescape").decode(page)
        except UnicodeError:
            continue
        if _is_word(text):
            found.setdefault(text, page)
    return found


def _is_word(text: str) -> bool:
    letters = [char for char in text if not unicodedata.category(char).startswith(("P", "Z"))]
    foreign = [char for char in letters if not char.isascii()]
    if not foreign or not all(map(str.isalnum, foreign)):
        return False
    if all(unicodedata.east_asian_width(char) in "WF" for char in foreign):
        return len(foreign) >= min(2, len(letters))
    scripts = {unicodedata.name(char, "?").split()[0] for char in letters}
    return len(scripts) == 1 and _well_cased(text) and (len(foreign) < len(letters) or scripts != {"LATIN"})
