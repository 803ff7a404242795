"""A made-up railway of Belgium's size, for measuring speed: 1,350 points, 1,800 links and 87 relations."""

from itertools import pairwise, product

import networkx as nx
import numpy as np

from ride_pipeline.demo.layout import FIRST_POINT_ID, JUNCTION, STATION, STOP, Layout, Point, Relation
from ride_pipeline.demo.timetable import hops_of

ROWS, COLUMNS = 11, 18  # of the grid of towns
LINES, POINTS_BETWEEN, FAST_LINES, RELATIONS = 288, 4, 72, 87
CAPITAL = ROWS // 2, COLUMNS // 2
_SYLLABLES = (
    "BRAM DOR ELS GRA HUL KOR LIN MAR NEER OUD ROS VEL",
    "BE DE GE KE LE ME NE RE SE TE VE ZE",
    "BOURG DAAL FONT HOVEN LINGEN MONT RODE SART VILLE VOORDE",
)


def national_layout(rng: np.random.Generator) -> Layout:
    """Draw towns on a bent grid, lines between neighbouring towns, and relations over those lines."""
    names = iter(rng.permutation(["".join(parts) for parts in product(*map(str.split, _SYLLABLES))]).tolist())
    points: dict[str, Point] = {}

    def add_point(kind: str, lat: float, lon: float) -> str:
        name: str = next(names)
        points[name] = Point(FIRST_POINT_ID + len(points), str(kind), round(float(lat), 6), round(float(lon), 6))
        return name

    towns = nx.grid_2d_graph(ROWS, COLUMNS)
    for (row, column), town in towns.nodes.items():
        kind = JUNCTION if rng.random() < 0.25 and (row, column) != CAPITAL else STATION
        lat, lon = np.array([row, column]) + rng.uniform(-0.3, 0.3, 2)
        town["name"] = add_point(kind, 50.3 + 0.1 * lat, 2.9 + 0.16 * lon)
    edges = list(towns.edges)
    for a, b in (edges[i] for i in rng.permutation(len(edges))):
        if len(towns.edges) > LINES and CAPITAL not in (a, b):
            towns.remove_edge(a, b)
            if not nx.has_path(towns, a, b):
                towns.add_edge(a, b)

    lines: dict[str, list[str]] = {}
    for number, (a, b, edge) in enumerate(towns.edges(data=True)):
        start, end = (points[towns.nodes[town]["name"]] for town in (a, b))
        shares = (np.arange(POINTS_BETWEEN) + rng.uniform(0.7, 1.3, POINTS_BETWEEN)) / (POINTS_BETWEEN + 1)
        kinds = rng.choice([STATION, STOP, JUNCTION], POINTS_BETWEEN, p=[0.24, 0.28, 0.48])
        between = [
            add_point(kind, start.lat + share * (end.lat - start.lat), start.lon + share * (end.lon - start.lon))
            for kind, share in zip(kinds, shares, strict=True)
        ]
        edge["lines"] = [f"{number + 1}", f"{number + 1}N"][: 1 + (number % (LINES // FAST_LINES) == 0)]
        lines |= {line: [towns.nodes[a]["name"], *between, towns.nodes[b]["name"]] for line in edge["lines"]}

    network = Layout(points, lines, (), {})
    relations = tuple(_draw_relation(rng, towns, network, number) for number in range(1, RELATIONS + 1))
    trouble_spots = {name: int(rng.integers(10, 40)) for name in list(points)[::16]}
    # Nobody has taken the conflicts out of this timetable, so a real headway would make every train late.
    return Layout(points, lines, relations, trouble_spots, headway=30)


def _draw_relation(rng: np.random.Generator, towns: nx.Graph, network: Layout, number: int) -> Relation:
    """Draw a route of 12 to 24 hops between two stations. It need not be the shortest, and many cross the capital."""
    express, via = number % 2 == 1, [CAPITAL] * (rng.random() < 0.3)
    stations = [town for town, name in towns.nodes(data="name") if network.points[name].kind == STATION]
    nx.set_edge_attributes(towns, dict(zip(towns.edges, rng.uniform(1, 2, LINES), strict=True)), "weight")
    while True:
        start, end = (stations[i] for i in rng.choice(len(stations), 2, replace=False))
        path = [start, *(t for a, b in pairwise([start, *via, end]) for t in nx.dijkstra_path(towns, a, b)[1:])]
        legs = tuple(
            (towns[a][b]["lines"][-1 if express else 0], towns.nodes[a]["name"], towns.nodes[b]["name"])
            for a, b in pairwise(path)
        )
        dwell: dict[str, int] = {}
        name = f"IC {number:02}" if express else f"L {number}" if number % 4 else f"S{number}-1"
        relation = Relation(name, 100 * number, legs, rng.uniform(19, 29), dwell, int(rng.integers(60)), 8)
        hops = hops_of(network, relation)
        if len(set(path)) == len(path) and 12 <= len(hops) <= 24:
            # As in real timetables, some stops are planned to take no time.
            stops = [point for _, point, *_ in hops if rng.random() < (0.28 if express else 0.88)]
            dwell.update(zip(stops, rng.choice([0, 60, 120], len(stops), p=[0.25, 0.6, 0.15]).tolist(), strict=True))
            return relation
