"""Merging successive versions of a network. Ids are permanent, and closed points and links are kept."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

_LINK_KEY = ["line_section_id", "low", "high", "occurrence"]


@dataclass(frozen=True)
class NetworkTables:
    """A network in silver's columns. The links of a new version have no `link_id` yet."""

    points: pd.DataFrame
    sections: pd.DataFrame
    links: pd.DataFrame


def pair_versions(points: Iterable[int], sections: Iterable[int]) -> list[tuple[int, int]]:
    """Pair the raw sequence numbers of the points files and the sections files into versions, oldest first.

    The first of each kind make the first version. After that, two files of different kinds that arrive one after
    the other make one version, and a file that comes alone makes one with the latest of the other kind.
    """
    kinds = sorted(points), sorted(sections)
    if not all(kinds):
        return []
    versions = [[kinds[0][0], kinds[1][0]]]
    awaited = None
    for sequence in sorted(kinds[0][1:] + kinds[1][1:]):
        kind = int(sequence in kinds[1])
        if kind == awaited:
            awaited = None
        else:
            versions.append(versions[-1].copy())
            awaited = 1 - kind
        versions[-1][kind] = sequence
    return [(points_file, sections_file) for points_file, sections_file in versions]


def add_version(known: NetworkTables, version: NetworkTables) -> NetworkTables:
    """Make a version the current one. Its known links keep their ids, and new ones take the next free ids."""
    old, new = _with_link_key(known.links), _with_link_key(version.links)
    links = new.merge(old, how="left", on=_LINK_KEY, suffixes=("_new", ""))
    unknown = links.link_id.isna()
    links["link_id"] = links.link_id.fillna(unknown.cumsum() + max(old.link_id, default=0)).astype(int)
    for end in ("u_node_id", "v_node_id"):  # a known link keeps its direction, even if its section was turned round
        links[end] = links[end].fillna(links[f"{end}_new"])
    links["distance_m"] = links.distance_m_new

    places = known.points.set_index("op_id")[["lat", "lon"]].astype(float)
    points = version.points.set_index("op_id").fillna(places).reset_index()
    return NetworkTables(
        _with_closed(points, known.points, "op_id"),
        _with_closed(version.sections, known.sections, "line_section_id"),
        _with_closed(links, known.links, "link_id"),
    )


def _with_link_key(links: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that identify a link: its section, its two points and, for a loop, which of the two it is."""
    ends = links[["u_node_id", "v_node_id"]].astype(int)
    links = links.assign(
        line_section_id=links.line_section_id.astype("str"), low=ends.min(axis=1), high=ends.max(axis=1)
    )
    if "link_id" in links:
        links = links.sort_values("link_id")
    return links.assign(occurrence=links.groupby(_LINK_KEY[:3]).cumcount())


def _with_closed(current: pd.DataFrame, known: pd.DataFrame, key: str) -> pd.DataFrame:
    closed = known[~known[key].isin(current[key])].assign(is_current=False)
    return pd.concat([current.assign(is_current=True)[known.columns], closed], ignore_index=True)
