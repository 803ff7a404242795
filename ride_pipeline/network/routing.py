"""Dijkstra's search for a train's path, with a preference for the lines that its events name."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

from ride_pipeline.store import sql

# The share of its length that a link costs.
OWN_END = 0.55  # it touches one end of the path, and is on the line seen at that end
OTHER_END = 0.75  # it touches one end, and is on the line seen at the other
BETWEEN = 0.65  # it touches neither, and is on either line

_MOST_REMEMBERED = 1 << 16  # paths


class Link(NamedTuple):
    link_id: int
    u_node_id: int
    v_node_id: int
    line_id: str | None
    distance_m: float
    is_current: bool


class Router:
    """Searches the current network, and closed links too where that has no path."""

    def __init__(self, links: Iterable[Link]) -> None:
        ordered = sorted(links)
        current = [link for link in ordered if link.is_current]
        self._graphs = [_graph(current), *([_graph(ordered)] if len(current) < len(ordered) else [])]
        self._known = lru_cache(_MOST_REMEMBERED)(self._search)

    @staticmethod
    def of(db: sql.Connection) -> "Router":
        return _router(tuple(db.execute(sql.query("silver/network/routed_links.sql")).fetchall()))

    def path(self, source: int, target: int, dep_line: str | None, arr_line: str | None) -> list[int] | None:
        """Find the cheapest path, as link ids in travel order, or None if there is none."""
        found = self._known(source, target, dep_line, arr_line)
        return None if found is None else list(found)

    def _search(self, source: int, target: int, dep_line: str | None, arr_line: str | None) -> list[int] | None:
        if source == target:
            return []
        at_source = {arr_line: OTHER_END, dep_line: OWN_END, None: 1.0}
        at_target = {dep_line: OTHER_END, arr_line: OWN_END, None: 1.0}
        between = {dep_line: BETWEEN, arr_line: BETWEEN, None: 1.0}

        def costs(u: int, v: int, edge: dict[str, Any]) -> list[float]:
            shares = at_source if source in (u, v) else at_target if target in (u, v) else between
            return [shares.get(link.line_id, 1.0) * link.distance_m for link in edge["links"]]

        for graph in self._graphs:
            try:
                points = nx.dijkstra_path(graph, source, target, weight=lambda u, v, edge: min(costs(u, v, edge)))
            except (nx.NodeNotFound, nx.NetworkXNoPath):
                continue
            path, total = [], 0.0
            for u, v in pairwise(points):
                edge = graph[u][v]
                parallel = zip(costs(u, v, edge), edge["links"], strict=True)
                total, link_id = min((total + cost, link.link_id) for cost, link in parallel)
                path.append(link_id)
            return path
        return None


@lru_cache(maxsize=1)  # month after month has the same network, and mostly the same hops
def _router(links: tuple[tuple[Any, ...], ...]) -> Router:
    return Router(Link(*link) for link in links)


def _graph(links: list[Link]) -> nx.Graph:
    """Build a graph with an edge for each pair of neighbours, whose `links` are all those between them."""
    graph = nx.Graph()
    for link in links:
        graph.add_edge(link.u_node_id, link.v_node_id)
        graph[link.u_node_id][link.v_node_id].setdefault("links", []).append(link)
    return graph
