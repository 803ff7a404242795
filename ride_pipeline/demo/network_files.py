"""A made-up network, as Infrabel's two network files."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ride_pipeline.demo.layout import STOP, Layout, Point


def write_network(target: Path, layout: Layout, vertices_per_link: int = 1) -> list[Path]:
    """Write the points and the sections, with Infrabel's English labels, and return the two files."""
    tables = {
        "operationele-punten-van-het-netwerk.csv": _points(layout),
        "lijnsecties.csv": _sections(layout, vertices_per_link),
    }
    for name, table in tables.items():
        table.to_csv(target / name, sep=";", index=False, encoding="utf-8-sig", lineterminator="\n")
    return [target / name for name in tables]


def _points(layout: Layout) -> pd.DataFrame:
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
        for name, point in layout.points.items()
    )


def _sections(layout: Layout, vertices_per_link: int) -> pd.DataFrame:
    """Make the table of sections. One runs from a station or junction to the next, with the stops on its course."""
    points = layout.points
    courses = [
        (line, names[begin : end + 1])
        for line, names in layout.lines.items()
        for begin, end in pairwise(i for i, name in enumerate(names) if points[name].kind != STOP)
    ]
    return pd.DataFrame(
        {
            "Geo Point": f"{points[names[0]].lat}, {points[names[0]].lon}",
            "Geo Shape": json.dumps(
                {"coordinates": _course([points[name] for name in names], vertices_per_link), "type": "LineString"}
            ),
            "Line section id": 5001 + number,
            "Railway line to which the section belongs": line,
            "ID of the operational point at the beginning of the section": points[names[0]].id,
            "Abbreviation BVT of the operational point at the beginning of the section": names[0],
            "ID of the operational point at the end of the section": points[names[-1]].id,
            "Abbreviation BVT of the operational point at the end of the section": names[-1],
            "Number of tracks": 2,
        }
        for number, (line, names) in enumerate(courses)
    )


def _course(points: list[Point], vertices_per_link: int) -> list[list[float]]:
    """The [lon, lat] of each vertex, on straight track through the points."""
    along = np.arange((len(points) - 1) * vertices_per_link + 1) / vertices_per_link
    lon, lat = (np.interp(along, range(len(points)), axis) for axis in np.array([(p.lon, p.lat) for p in points]).T)
    return list(np.column_stack([lon, lat]).tolist())
