"""Finding the points that lie on each section, and measuring the track between them."""

import json
from collections import defaultdict
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from ride_pipeline.network.distance import Vertices, length_m

ON_THE_LINE_M = 1.0
_NEARBY_DEGREES = 5e-5  # well over a metre, in any direction
_SAME_PLACE_M = 1e-6

Matched = list[int | None]  # the point at each vertex


def vertices_of(geoshape: str) -> Vertices:
    return np.array(json.loads(geoshape)["coordinates"], dtype=np.float64)[:, :2]


def match_points(sections: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Add `matched_op_node_ids` to the sections, and a vertex for each point that lies between two vertices."""
    placed = points.dropna(subset=["lat", "lon"]).sort_values("op_id")
    ids, places = placed.op_id.to_numpy(np.int64), placed[["lon", "lat"]].to_numpy(np.float64)
    courses = [vertices_of(geoshape) for geoshape in sections.geoshape]
    lines = np.array([shapely.LineString(course) for course in courses], dtype=object)
    index = gpd.GeoSeries.from_xy(places[:, 0], places[:, 1]).sindex
    nearby = defaultdict(list)
    for line, point in index.query(lines, predicate="dwithin", distance=_NEARBY_DEGREES, sort=True).T:
        nearby[line].append(point)

    geoshapes, matches = [], []
    for line, (section, course) in enumerate(zip(sections.itertuples(), courses, strict=True)):
        begin, end = (None if pd.isna(op_id) else int(op_id) for op_id in (section.op_begin_id, section.op_end_id))
        matched = [begin, *[None] * (len(course) - 2), end]
        others = {int(ids[point]): places[point] for point in nearby[line] if ids[point] not in (begin, end)}
        _match_vertices(course, matched, others)
        if between := {op_id: place for op_id, place in others.items() if op_id not in matched}:
            course, matched = _project(course, matched, between)
        geoshapes.append(json.dumps({"coordinates": course.tolist(), "type": "LineString"}))
        matches.append(matched)
    return sections.assign(geoshape=geoshapes, matched_op_node_ids=pd.Series(matches, sections.index, object))


def _match_vertices(course: Vertices, matched: Matched, points: dict[int, Vertices]) -> None:
    """Give each point the first free inner vertex that is exactly where it is."""
    for op_id, place in points.items():
        equal = np.flatnonzero((course[1:-1].round(9) == place.round(9)).all(axis=1)) + 1
        if free := [vertex for vertex in equal if matched[vertex] is None]:
            matched[free[0]] = op_id


def _project(course: Vertices, matched: Matched, points: dict[int, Vertices]) -> tuple[Vertices, Matched]:
    """Add a vertex for each point within a metre of the line, unless it is at one of its ends."""
    lon, lat = course[:, 0].mean(), course[:, 1].mean()
    local = Transformer.from_pipeline(f"+proj=aeqd +lat_0={lat} +lon_0={lon} +ellps=WGS84")
    metres = np.column_stack(local.transform(course[:, 0], course[:, 1]))
    line = shapely.LineString(metres)
    along = np.concatenate([[0], np.hypot(*np.diff(metres, axis=0).T).cumsum()])
    margin = min(2, line.length / 100)
    for op_id, place in points.items():
        point = shapely.Point(local.transform(place[0], place[1]))
        position = line.project(point)
        foot = line.interpolate(position)
        if point.distance(foot) > ON_THE_LINE_M or min(position, line.length - position) <= margin:
            continue
        if free := [v for v in np.flatnonzero(abs(along - position) <= _SAME_PLACE_M) if matched[v] is None]:
            matched[free[0]] = op_id
        else:
            vertex = int(np.searchsorted(along, position, side="right"))
            along = np.insert(along, vertex, position)
            course = np.insert(course, vertex, local.transform(foot.x, foot.y, direction="INVERSE"), axis=0)
            matched.insert(vertex, op_id)
    return course, matched


def cut_into_links(sections: pd.DataFrame) -> pd.DataFrame:
    """Cut the sections into a link for each pair of consecutive points, in file order, with its `vertices`."""
    links: list[tuple[Any, ...]] = []
    for section in sections.itertuples():
        course, matched = vertices_of(section.geoshape), section.matched_op_node_ids
        for u, v in pairwise(np.flatnonzero(pd.notna(matched))):
            track = course[u : v + 1]
            links.append((int(matched[u]), int(matched[v]), section.line_section_id, length_m(track), track))
    return pd.DataFrame(links, columns=["u_node_id", "v_node_id", "line_section_id", "distance_m", "vertices"])
