"""Inferring a network's links from the stations that trains call at.

A hop is a pair of stations that some train calls at one after the other. It is a link unless it only skips stations
of a route that other trains take, in which case it runs over that route's links.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import networkx as nx
import numpy as np

from ride_pipeline.network.distance import length_m

Pair = tuple[int, int]  # two stations, the lower number first
Route = tuple[int, ...]  # stations in travel order

# How much longer than the straight line a route may be, and still be the track that a hop takes.
_DETOUR_OF_ONE_TRAIN = 1.6  # one train calls at both ends and in between
_DETOUR_OF_SEVERAL = 1.25  # the route is pieced together from several trains
# Where positions don't confirm a route, its running time must: at most this many times the hop's, and a minute a stop.
_SLOWER, _SLOWER_IF_UNPLACED, _STOP_SEC = 1.5, 2.0, 60
_LEAST_SHARE = 0.02  # of the hop's trains. A rarer route is taken for a fault in the data, unless positions confirm it.
_TOP_SPEED, _USUAL_SPEED = 110.0, 17.0  # m/s
_SHORTEST_SEC = 30


@dataclass(frozen=True)
class Hop:
    trains: int  # both ways together
    running_sec: float | None  # their median


@dataclass(frozen=True)
class InferredNetwork:
    links: dict[Pair, float]  # each with its length in metres
    routes: dict[Pair, Route]  # for each hop, the stations along its links
    misplaced: list[int]  # the stations whose position no train could reach in its running time


def infer_network(
    hops: Mapping[Pair, Hop], patterns: Mapping[Route, int], places: Mapping[int, tuple[float, float]]
) -> InferredNetwork:
    """Find which hops are links. `patterns` counts the trains by sequence of calls; `places` are (lon, lat)."""
    misplaced = _misplaced(hops, places)
    inference = _Inference(hops, {station: place for station, place in places.items() if station not in misplaced})
    inference.follow_stopping_trains(patterns)
    inference.follow_other_links()
    links = {pair: inference.metres[pair] for pair in hops if pair not in inference.via}
    return InferredNetwork(links, {pair: _without_loops(inference.expand(pair)) for pair in hops}, sorted(misplaced))


def pair_of(one: int, other: int) -> Pair:
    return (one, other) if one < other else (other, one)


class _Inference:
    def __init__(self, hops: Mapping[Pair, Hop], places: Mapping[int, tuple[float, float]]) -> None:
        self.hops, self.places = hops, places
        self.via: dict[Pair, Route] = {}  # the hops that are no links, each with a route of other hops
        straight = _straight_lengths(hops, places)
        speeds = [metres / sec for pair, metres in straight.items() if metres and (sec := hops[pair].running_sec)]
        speed = median(speeds) if speeds else _USUAL_SPEED
        # Each stands in for the other where it is unknown.
        self.seconds = {
            pair: max(_SHORTEST_SEC, straight.get(pair, 0) / speed if hop.running_sec is None else hop.running_sec)
            for pair, hop in hops.items()
        }
        self.metres = {pair: straight.get(pair) or float(round(self.seconds[pair] * speed)) for pair in hops}

    def follow_stopping_trains(self, patterns: Mapping[Route, int]) -> None:
        """Lay each hop over the route of the trains that call at both its ends and in between."""
        found = _routes_between(self.hops, patterns)
        # The clearest cases go first, so that stops listed out of order by mistake cannot displace a real link.
        for pair in sorted(found, key=lambda pair: (self.hops[pair].trains / found[pair].total(), pair)):
            for route, trains in sorted(found[pair].items(), key=lambda item: (-item[1], item[0])):
                if self._skips(pair, route, trains) and len(set(stations := self.expand(route))) == len(stations):
                    self.via[pair] = route
                    break

    def follow_other_links(self) -> None:
        """Lay each remaining hop, the longest first, over the shortest route of other links, if that is as direct."""
        graph = nx.Graph()
        graph.add_weighted_edges_from((*pair, self.metres[pair]) for pair in self.hops if pair not in self.via)
        for pair in sorted((pair_of(*edge) for edge in graph.edges), key=lambda pair: (-self.metres[pair], pair)):
            graph.remove_edge(*pair)
            try:
                route = tuple(nx.single_source_dijkstra(graph, *pair, cutoff=3 * self.metres[pair])[1])
            except nx.NetworkXNoPath:
                route = ()
            if route and self._replaces(pair, route):
                self.via[pair] = route
            else:
                graph.add_edge(*pair, weight=self.metres[pair])

    def expand(self, route: Sequence[int]) -> Route:
        """The route with the stations that its hops are known to skip."""
        stations, ahead = [route[0]], list(route[:0:-1])
        while ahead:
            if via := self.via.get(pair_of(stations[-1], ahead[-1])):
                ahead += via[-2:0:-1] if via[0] == stations[-1] else via[1:-1]
            else:
                stations.append(ahead.pop())
        return tuple(stations)

    def _skips(self, pair: Pair, route: Route, trains: int) -> bool:
        """Whether a hop takes the track of these stopping trains."""
        share, detour = trains / self.hops[pair].trains, self._detour(route)
        if detour is None:  # the running time of a rare hop says little, since it may be a fault
            return share >= 1 / _LEAST_SHARE or (share >= _LEAST_SHARE and self._as_quick(route, _SLOWER_IF_UNPLACED))
        return detour <= _DETOUR_OF_ONE_TRAIN or (share >= _LEAST_SHARE and self._as_quick(route, _SLOWER))

    def _replaces(self, pair: Pair, route: Route) -> bool:
        """Whether a hop takes the track of a route that no single train calls all along."""
        parts = [pair_of(*step) for step in pairwise(route)]
        if (detour := self._detour(route)) is not None:
            return detour <= _DETOUR_OF_SEVERAL and all(self.metres[part] < self.metres[pair] for part in parts)
        least = _LEAST_SHARE * self.hops[pair].trains
        return self._as_quick(route, _SLOWER) and all(
            self.seconds[part] < self.seconds[pair] and self.hops[part].trains >= least for part in parts
        )

    def _detour(self, route: Route) -> float | None:
        """The route's length over the straight line's. None unless its ends and a station between have positions."""
        placed = [self.places[station] for station in route if station in self.places]
        if route[0] not in self.places or route[-1] not in self.places or len(placed) < 3:
            return None
        straight = length_m(np.array([placed[0], placed[-1]]))
        return length_m(np.array(placed)) / straight if straight else None

    def _as_quick(self, route: Route, slower: float) -> bool:
        seconds = sum(self.seconds[pair_of(*step)] for step in pairwise(route))
        return seconds <= slower * self.seconds[pair_of(route[0], route[-1])] + _STOP_SEC * (len(route) - 2)


def _routes_between(hops: Mapping[Pair, Hop], patterns: Mapping[Route, int]) -> dict[Pair, Counter[Route]]:
    """For each hop, the trains on each route that leads from its one end to its other through more stations."""
    neighbours = defaultdict(list)
    for low, high in hops:
        neighbours[low].append(high)
    found: dict[Pair, Counter[Route]] = defaultdict(Counter)
    for pattern, trains in patterns.items():
        for route in _stretches(pattern, neighbours):
            found[route[0], route[-1]][route] += trains
    return found


def _stretches(pattern: Route, neighbours: Mapping[int, list[int]]) -> Iterator[Route]:
    """The parts of a pattern between the ends of a hop. A train that makes the hop itself, round a ring, has none."""
    own = {pair_of(*step) for step in pairwise(pattern)}
    position = {station: place for place, station in enumerate(pattern)}
    for low, start in position.items():
        for high in neighbours.get(low, ()):
            if high in position and (low, high) not in own:
                end = position[high]
                yield pattern[start : end + 1] if start < end else pattern[end : start + 1][::-1]


def _straight_lengths(hops: Mapping[Pair, Hop], places: Mapping[int, tuple[float, float]]) -> dict[Pair, float]:
    placed = (pair for pair in hops if pair[0] in places and pair[1] in places)
    return {pair: length_m(np.array([places[station] for station in pair])) for pair in placed}


def _misplaced(hops: Mapping[Pair, Hop], places: Mapping[int, tuple[float, float]]) -> set[int]:
    """The stations that most trains, from two sides, would reach at an impossible speed. None if that is common."""
    timed: Counter[int] = Counter()
    too_fast: dict[int, list[int]] = defaultdict(list)
    for pair, metres in _straight_lengths(hops, places).items():
        if (seconds := hops[pair].running_sec) is not None:
            for station in pair:
                timed[station] += hops[pair].trains
                too_fast[station] += [hops[pair].trains] * (metres > _TOP_SPEED * (seconds + 60))
    found = {station for station, trains in too_fast.items() if len(trains) > 1 and sum(trains) > 0.75 * timed[station]}
    return found if len(found) <= 0.2 * len(timed) else set()


def _without_loops(route: Route) -> Route:
    stations: list[int] = []
    for station in route:
        if station in stations:
            del stations[stations.index(station) :]
        stations.append(station)
    return tuple(stations)
