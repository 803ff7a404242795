"""Infrabel's kinds of file, and their columns by technical name and by English, French and Dutch label."""

from enum import StrEnum

from ride_pipeline.sources.files.columns import Form


class Kind(StrEnum):
    """The kinds of Infrabel's files. Each value is a directory in raw."""

    MONTHLY = "monthly"
    DAILY = "daily"
    POINTS = "points"
    SECTIONS = "sections"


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
    "punctuality",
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
    "geopoint": r"^geo ?point$",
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
        "geo_point_2d": ["geopoint"],
        "geo_shape": ["geometry"],
    },
    _NETWORK_IDEAS,
    "network",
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
    "network",
)
