"""A clock-face timetable for a made-up railway. Every day has the same trains."""

from itertools import pairwise
from math import hypot

import pandas as pd

from ride_pipeline.demo.layout import JUNCTION, Layout, Point, Relation

Hop = tuple[str, str, str, float]  # from, to, line, metres


def metres_between(a: Point, b: Point) -> float:
    """The distance as the crow flies, near enough at 51 degrees north."""
    return hypot((a.lat - b.lat) * 111_200, (a.lon - b.lon) * 70_300)


def timetable(layout: Layout, hours: range) -> pd.DataFrame:
    """A row for each train and point where it is timed, in travel order. Times are seconds after midnight."""
    calls = []
    for relation in layout.relations:
        out = hops_of(layout, relation)
        there = _calls(relation, out, relation.minute * 60)
        back = [(b, a, line, metres) for a, b, line, metres in reversed(out)]
        return_time = int(there.planned_arr.iloc[-1]) + relation.turn_minutes * 60
        calls += [there.assign(way=0), _calls(relation, back, return_time).assign(way=50)]
    plan = pd.concat(calls).merge(pd.DataFrame({"hour": hours}), how="cross")
    plan = plan.assign(
        op_id=plan.point.map({name: point.id for name, point in layout.points.items()}),
        trouble=plan.point.map(layout.trouble_spots).fillna(0),
        train=plan.train + plan.way + plan.hour,
        planned_arr=plan.planned_arr + 3600 * plan.hour,
        planned_dep=plan.planned_dep + 3600 * plan.hour,
    )
    return plan.sort_values(["train", "call"], ignore_index=True).drop(columns=["way", "hour"])


def hops_of(layout: Layout, relation: Relation) -> list[Hop]:
    """The hops of a relation's way out. Trains are not timed at a junction, so a hop runs through it."""
    hops: list[Hop] = []
    for line, start, end in relation.legs:
        names = layout.lines[line]
        if names.index(start) > names.index(end):
            names = names[::-1]
        for a, b in pairwise(names[names.index(start) : names.index(end) + 1]):
            metres = metres_between(layout.points[a], layout.points[b])
            if layout.points[a].kind == JUNCTION:
                a, _, _, so_far = hops.pop()
                metres += so_far
            hops.append((a, b, line, metres))
    return hops


def _calls(relation: Relation, hops: list[Hop], departure: int) -> pd.DataFrame:
    names = [hops[0][0], *(b for _, b, _, _ in hops)]
    lines = [line for _, _, line, _ in hops]
    arrivals, departures = [departure], [departure]
    for _, name, _, metres in hops:
        arrivals.append(departures[-1] + 60 * round(metres / relation.speed / 60))
        departures.append(arrivals[-1] + relation.dwell.get(name, 0))
    return pd.DataFrame(
        {
            "train": relation.first_train,
            "relation": relation.name,
            "direction": f"{relation.name}: {names[0]} -> {names[-1]}",
            "call": range(len(names)),
            "is_last": [False] * len(hops) + [True],
            "point": names,
            "stops": [name in relation.dwell for name in names],
            "line_arr": [None, *lines],
            "line_dep": [*lines, None],
            "planned_arr": arrivals,
            "planned_dep": departures,
        }
    )
