"""Finding columns by name: Infrabel's technical names, or its labels in English, French or Dutch.

Labels are reworded from year to year, so one is known by the ideas in it: "Heure réelle d'arrivée" and
"Actual arrival time" both say time, real and arrival, and nothing else that matters.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ride_pipeline.errors import RideError
from ride_pipeline.store.tables.weather import WEATHER as WEATHER_TABLE

_LONGEST_LABEL = 200


@dataclass(frozen=True, eq=False)
class Form:
    title: str
    columns: Mapping[str, Sequence[str]]  # each technical name, with the sets of ideas that its labels express
    ideas: Mapping[str, str]  # each idea, with a pattern for the words that express it


PUNCTUALITY = Form(
    "a punctuality file",
    {
        "datdep": ["date departure"],
        "train_no": ["train number"],
        "relation": ["relation"],
        "train_serv": ["operator", "operator train"],
        "ptcar_no": [],
        "thop1_cod": [],
        "ptcar_lg_nm_nl": ["point", "point name"],
        "relation_direction": ["relation direction", "direction"],
        "delay_arr": ["delay arrival"],
        "delay_dep": ["delay departure"],
        "line_no_arr": ["line arrival", "line number arrival"],
        "line_no_dep": ["line departure", "line number departure"],
        **{
            f"{which}_{part}_{side[:3]}": [f"{which} {part} {side}"]
            for which in ("planned", "real")
            for part in ("date", "time")
            for side in ("arrival", "departure")
        },
    },
    {
        "date": r"\bdate\b|datum",
        "time": r"\btime\b|heure|uur\b|tijd",
        "arrival": r"arriv|aankomst",
        "departure": r"depart|vertrek",
        "planned": r"plan|prevu|schedul|theor|voorzien",
        "real": r"actual|\breal\b|\bree+l|werkelijk|effecti",
        "delay": r"delay|retard|vertraging",
        "line": r"\bline\b|ligne|lijn",
        "train": r"train|trein",
        "number": r"number|numero|nummer|\bn[or]?\b|\bid\b",
        "relation": r"relati",
        "direction": r"direction|richting|\bsens\b",
        "operator": r"operator|operateur",
        "point": r"stop|halte|arret|\bpoint\b|punt\b|ptcar",
        "name": r"\bname\b|\bnom\b|naam",
    },
)

_NETWORK_IDEAS = {
    "id": r"\bid\b|identifi",
    "abbreviation": r"\babb?r|afkorting",
    "symbol": r"symbol",
    "dutch": r"\bnl\b|dutch|neerlandais|nederlands",
    "french": r"\bfr\b|french|franc?ais|frans",
    "english": r"\ben$|english|anglais|engels",
    "complete": r"compl|volledig|\blong|\blang",
    "class": r"class|klass",
    "name": r"\bname\b|\bnom\b|naam",
    "begin": r"begin|debut|\bstart|origine|depart",
    "end": r"\bend\b|\bfin\b|\beind|uiteinde|extremite",
    "line": r"\bline\b|ligne|lijn",
    "section": r"secti|troncon|baanvak",
    "tracks": r"tracks|voies|sporen",
    "coordinate": r"coord",
    "geometry": r"^geometry$|^wkt$",
}


def _at(end: str, *ideas: str) -> list[str]:
    return [f"{idea} {end} {of}" for idea in ideas for of in ("", "section", "line section")]


POINTS = Form(
    "a list of operational points",
    {
        "ptcarid": [],
        "longnamedutch": ["abbreviation dutch complete"],
        "commerciallongnamedutch": ["name dutch complete"],
        "longnamefrench": ["abbreviation french complete"],
        "commerciallongnamefrench": ["name french complete"],
        "class_en": ["class english"],
        "geo_point_2d": [],
        "geo_shape": ["geometry"],
    },
    _NETWORK_IDEAS,
)

SECTIONS = Form(
    "a list of line sections",
    {
        "ls_id": ["line section id", "section id"],
        "label": ["line section", "line"],
        "ptcarfrom": _at("begin", "id"),
        "ptcarfromname": _at("begin", "abbreviation", "abbreviation name"),
        "ptcarto": _at("end", "id"),
        "ptcartoname": _at("end", "abbreviation", "abbreviation name"),
        "nrtracks": ["tracks"],
        "geo_shape": ["geometry"],
    },
    _NETWORK_IDEAS,
)

WEATHER = Form("a weather file", {name: [] for name in WEATHER_TABLE.names}, {})

FORMS = (PUNCTUALITY, POINTS, SECTIONS, WEATHER)
_SYNONYMS = {"geopoint": "geopoint2d"}


def fold(label: str) -> str:
    """A label's words, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", label[:_LONGEST_LABEL]).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", plain.lower()))


def recognize(header: Sequence[str], forms: Sequence[Form] = FORMS) -> Form | None:
    """The form that has a third of its columns in this header, and at least three."""
    counts = {form: len({found[0] for label in header if (found := _meaning(form, label))}) for form in forms}
    form = max(counts, key=lambda form: counts[form] / len(form.columns))
    return form if counts[form] >= max(3, len(form.columns) / 3) else None


def locate(form: Form, header: Sequence[str], name: str, optional: Sequence[str] = ()) -> dict[str, int]:
    """The position of each of the form's columns. A technical name beats a label, and a short label a longer one."""
    candidates: dict[str, list[tuple[int, int]]] = {}
    for position, label in enumerate(header):
        if found := _meaning(form, label):
            candidates.setdefault(found[0], []).append((found[1], position))
    if missing := [column for column in form.columns if column not in candidates and column not in optional]:
        raise RideError(f"{name} looks like {form.title}, but it lacks the column {', '.join(missing).upper()}.")
    for column, ranked in candidates.items():
        ranked.sort()
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            raise RideError(
                f"{name}: columns {ranked[0][1] + 1} and {ranked[1][1] + 1} both are {column.upper()}. Remove one."
            )
    return {column: ranked[0][1] for column, ranked in candidates.items()}


def _meaning(form: Form, label: str) -> tuple[str, int] | None:
    return _meaning_of_words(form, fold(label))


@lru_cache(maxsize=4096)
def _meaning_of_words(form: Form, words: str) -> tuple[str, int] | None:
    """The column that a label stands for, and its rank among the labels that do."""
    squeezed = words.replace(" ", "")
    for column in form.columns:
        if _SYNONYMS.get(squeezed, squeezed) == column.replace("_", ""):
            return column, 0
    ideas = {idea for idea, pattern in form.ideas.items() if re.search(pattern, words)}
    for column, labels in form.columns.items():
        if any(ideas == set(label.split()) for label in labels):
            return column, len(words.split())
    return None
