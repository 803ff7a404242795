"""What describes a made-up railway: its points, lines and relations."""

from collections.abc import Mapping
from dataclasses import dataclass

STATION, STOP, JUNCTION = "Station", "Stop in open track", "Junction"
FIRST_POINT_ID = 9001  # clear of Infrabel's ids, to which the network's corrections apply

Leg = tuple[str, str, str]  # line, from, to


@dataclass(frozen=True)
class Point:
    id: int
    kind: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Relation:
    """A route that one train runs each way, every hour."""

    name: str
    first_train: int
    legs: tuple[Leg, ...]
    speed: float  # m/s
    dwell: Mapping[str, int]  # planned seconds at each point where it stops; it runs through the others
    minute: int  # past the hour, when it leaves on its way out
    turn_minutes: int  # between arriving and going back


@dataclass(frozen=True)
class Layout:
    points: dict[str, Point]
    lines: dict[str, list[str]]  # the points along each
    relations: tuple[Relation, ...]
    trouble_spots: dict[str, int]  # seconds lost on the way into a point; doubled in the rush hours
    headway: int = 150  # seconds between trains on one track
