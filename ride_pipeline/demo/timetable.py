"""A clock-face timetable on the made-up network. Every day has the same trains."""

from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from ride_pipeline.demo.lines import JUNCTION, LINES, POINTS, STATION, metres_between

Hop = tuple[str, str, str, float]  # from, to, line, metres


@dataclass(frozen=True)
class Relation:
    name: str
    first_train: int
    legs: tuple[tuple[str, str, str], ...]  # line, from, to
    minute: int  # past the hour, when it leaves on its way out
    turn_minutes: int  # between arriving and going back

    @property
    def express(self) -> bool:
        return self.name.startswith("IC")


RELATIONS = (
    Relation(
        "IC 01",
        100,
        (("901", "ZILTHAVEN", "KREEKDAM"), ("901A", "KREEKDAM", "MIDDELHOVE"), ("901", "MIDDELHOVE", "OOSTERMEULE")),
        minute=2,
        turn_minutes=7,
    ),
    Relation("IC 02", 200, (("902", "NOORDERSCHANS", "ROCHEBRUME"),), minute=20, turn_minutes=6),
    Relation("L 11", 1100, (("901", "ZILTHAVEN", "OOSTERMEULE"),), minute=5, turn_minutes=6),
    Relation("L 12", 1200, (("902", "NOORDERSCHANS", "ROCHEBRUME"),), minute=23, turn_minutes=8),
    Relation(
        "S3",
        3300,
        (
            ("902", "SCHELPDONK", "MIDDELHOVE"),
            ("901", "MIDDELHOVE", "Y.DRIESPRONG"),
            ("903", "Y.DRIESPRONG", "MONTARDOISE"),
        ),
        minute=11,
        turn_minutes=6,
    ),
)


def timetable(hours: range) -> pd.DataFrame:
    """A row for each train and point where it is timed, in travel order. Times are seconds after midnight."""
    calls = []
    for relation in RELATIONS:
        out = _hops(relation)
        there = _calls(relation, out, relation.minute * 60)
        back = [(b, a, line, metres) for a, b, line, metres in reversed(out)]
        return_time = int(there.planned_arr.iloc[-1]) + relation.turn_minutes * 60
        calls += [there.assign(way=0), _calls(relation, back, return_time).assign(way=50)]
    plan = pd.concat(calls).merge(pd.DataFrame({"hour": hours}), how="cross")
    plan = plan.assign(
        train=plan.train + plan.way + plan.hour,
        planned_arr=plan.planned_arr + 3600 * plan.hour,
        planned_dep=plan.planned_dep + 3600 * plan.hour,
    )
    return plan.sort_values(["train", "call"], ignore_index=True).drop(columns=["way", "hour"])


def _hops(relation: Relation) -> list[Hop]:
    """Trains are not timed at a junction, so the links on either side of it make one hop."""
    hops: list[Hop] = []
    for line, start, end in relation.legs:
        for a, b in pairwise(LINES[line][LINES[line].index(start) : LINES[line].index(end) + 1]):
            metres = metres_between(a, b)
            if POINTS[a].kind == JUNCTION:
                a, _, _, so_far = hops.pop()
                metres += so_far
            hops.append((a, b, line, metres))
    return hops


def _calls(relation: Relation, hops: list[Hop], departure: int) -> pd.DataFrame:
    names = [hops[0][0], *(b for _, b, _, _ in hops)]
    lines = [line for _, _, line, _ in hops]
    speed = 33 if relation.express else 25  # m/s
    arrivals, departures = [departure], [departure]
    for _, name, _, metres in hops:
        at_station = POINTS[name].kind == STATION
        dwell = 180 if name == "MIDDELHOVE" else 60 * (at_station or not relation.express)
        arrivals.append(departures[-1] + 60 * round(metres / speed / 60))
        departures.append(arrivals[-1] + dwell)
    return pd.DataFrame(
        {
            "train": relation.first_train,
            "relation": relation.name,
            "direction": f"{relation.name}: {names[0]} -> {names[-1]}",
            "call": range(len(names)),
            "is_last": [False] * len(hops) + [True],
            "point": names,
            "op_id": [POINTS[name].id for name in names],
            "line_arr": [None, *lines],
            "line_dep": [*lines, None],
            "planned_arr": arrivals,
            "planned_dep": departures,
        }
    )
