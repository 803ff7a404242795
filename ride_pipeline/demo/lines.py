"""A made-up network: two lines that cross, a branch from a junction, and a fast line beside the first."""

import json
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

STATION, STOP, JUNCTION = "Station", "Stop in open track", "Junction"


@dataclass(frozen=True)
class Point:
    id: int
    kind: str
    lat: float
    lon: float


_PLACES = [
    ("ZILTHAVEN", STATION, 50.985, 3.700),
    ("DUINKERF", STOP, 50.972, 3.772),
    ("POLDERVEEN", STOP, 50.951, 3.838),
    ("KREEKDAM", STATION, 50.930, 3.915),
    ("WILGENRODE", STOP, 50.890, 3.975),
    ("BLEEKVOORT", STOP, 50.862, 4.048),
    ("OSSENMEERS", STOP, 50.842, 4.124),
    ("MIDDELHOVE", STATION, 50.835, 4.210),
    ("MIDDELHOVE-OOST", STOP, 50.830, 4.262),
    ("HOPAKKER", STOP, 50.818, 4.338),
    ("Y.DRIESPRONG", JUNCTION, 50.806, 4.395),
    ("LEEMBERGEN", STOP, 50.808, 4.462),
    ("KERSELAARDE", STATION, 50.801, 4.551),
    ("MERGELDAAL", STOP, 50.781, 4.628),
    ("OOSTERMEULE", STATION, 50.760, 4.715),
    ("NOORDERSCHANS", STATION, 51.150, 4.300),
    ("TURFVENNE", STOP, 51.101, 4.290),
    ("HEIKRUISEM", STOP, 51.052, 4.268),
    ("SCHELPDONK", STATION, 50.998, 4.259),
    ("RIETGRACHT", STOP, 50.944, 4.240),
    ("VLASBEEMD", STOP, 50.889, 4.228),
    ("BOIS-MERLOT", STOP, 50.781, 4.195),
    ("FONTENELLE-HAUTE", STOP, 50.731, 4.170),
    ("PONT-AUX-GRIVES", STATION, 50.676, 4.161),
    ("SART-LE-MOULIN", STOP, 50.622, 4.138),
    ("ROCHEBRUME", STATION, 50.565, 4.120),
    ("VAL-SAULE", STOP, 50.762, 4.440),
    ("CHAMP-PERDRIX", STOP, 50.715, 4.478),
    ("GRAND-FAYS-LEZ-EAUX", STOP, 50.671, 4.530),
    ("MONTARDOISE", STATION, 50.622, 4.570),
]
POINTS = {name: Point(9001 + i, kind, lat, lon) for i, (name, kind, lat, lon) in enumerate(_PLACES)}

_NAMES = list(POINTS)
LINES = {
    "901": _NAMES[:15],
    "901A": ["KREEKDAM", "MIDDELHOVE"],
    "902": [*_NAMES[15:21], "MIDDELHOVE", *_NAMES[21:26]],
    "903": ["Y.DRIESPRONG", *_NAMES[26:]],
}


def metres_between(a: str, b: str) -> float:
    """Near enough, at Belgium's latitude."""
    return float(np.hypot((POINTS[a].lat - POINTS[b].lat) * 111_200, (POINTS[a].lon - POINTS[b].lon) * 70_300))


def write_network(target: Path) -> list[Path]:
    """Infrabel's two network files, with their English labels."""
    tables = {"operationele-punten-van-het-netwerk.csv": _points(), "lijnsecties.csv": _sections()}
    for name, table in tables.items():
        table.to_csv(target / name, sep=";", index=False, encoding="utf-8-sig", lineterminator="\n")
    return [target / name for name in tables]


def _points() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Geo Point": f"{point.lat}, {point.lon}",
            "Geo Shape": json.dumps({"coordinates": [point.lon, point.lat], "type": "Point"}),
            "PTCAR ID": point.id,
            "Abbreviation BTS French complete": name,
            "Abbreviation BTS Dutch complete": name,
            "Complete name in French": name.title(),
            "Complete name in Dutch": name.title(),
            "Classification EN": point.kind,
        }
        for name, point in POINTS.items()
    )


def _sections() -> pd.DataFrame:
    """A section runs from one station or junction to the next, with the stops on its course."""
    courses = [
        (line, names[begin : end + 1])
        for line, names in LINES.items()
        for begin, end in pairwise(i for i, name in enumerate(names) if POINTS[name].kind != STOP)
    ]
    return pd.DataFrame(
        {
            "Geo Point": f"{POINTS[names[0]].lat}, {POINTS[names[0]].lon}",
            "Geo Shape": json.dumps(
                {"coordinates": [[POINTS[name].lon, POINTS[name].lat] for name in names], "type": "LineString"}
            ),
            "Line section id": 5001 + number,
            "Railway line to which the section belongs": line,
            "ID of the operational point at the beginning of the section": POINTS[names[0]].id,
            "Abbreviation BVT of the operational point at the beginning of the section": names[0],
            "ID of the operational point at the end of the section": POINTS[names[-1]].id,
            "Abbreviation BVT of the operational point at the end of the section": names[-1],
            "Number of tracks": 2,
        }
        for number, (line, names) in enumerate(courses)
    )
