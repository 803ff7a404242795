"""Read positions and lines from GeoJSON, Python literals, well-known text or binary, or "lat, lon"."""

import json
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ride_pipeline.sources.files.values import BadValueError, decimal

_SPREADSHEET_CELL = 32_767


def position(text: str) -> tuple[float, float]:
    """Read a point as latitude and longitude."""
    if pair := re.fullmatch(r"[\[(]? ?(-?\d+(?:[.,]\d+)?) ?[,; ] ?(-?\d+(?:[.,]\d+)?) ?[\])]?", text):
        coordinates: Any = [decimal(pair[2]), decimal(pair[1])]
    elif "lat" in (shape := _shape(text)):
        coordinates = [shape.get("lon"), shape["lat"]]
    else:
        coordinates = shape.get("coordinates")
    lon, lat = _vertices([coordinates])[0].tolist()
    return lat, lon


def line_string(text: str) -> str:
    """Read a line, and return it as a GeoJSON LineString."""
    shape = _shape(text)
    coordinates = shape.get("coordinates")
    if shape.get("type") == "MultiLineString" and isinstance(coordinates, list | tuple) and len(coordinates) == 1:
        coordinates = coordinates[0]
    elif shape.get("type") != "LineString":
        raise BadValueError("is not a single line")
    if len(vertices := _vertices(coordinates)) < 2:
        raise BadValueError("is a line of fewer than two vertices")
    return json.dumps({"coordinates": vertices.tolist(), "type": "LineString"})


def _shape(text: str) -> dict[str, Any]:
    try:
        shape = json.loads(text.replace("'", '"')) if text.startswith("{") else _well_known(text)
    except (ValueError, RecursionError):
        shape = None
    if isinstance(shape, dict) and "geometry" in shape:
        shape = shape["geometry"]
    if not isinstance(shape, dict):
        cut = _SPREADSHEET_CELL - 10 <= len(text) <= _SPREADSHEET_CELL
        raise BadValueError("was cut to the length of a spreadsheet's cell" if cut else "is not a geometry")
    return shape


def _well_known(text: str) -> Any:
    import shapely  # slow to import, and seldom needed

    read = shapely.from_wkb if re.fullmatch(r"[0-9A-Fa-f]+", text) else shapely.from_wkt
    with np.errstate(all="ignore"):  # it would warn of a number that overflows
        return getattr(read(text, on_invalid="ignore"), "__geo_interface__", None)


def _vertices(coordinates: Any) -> NDArray[np.float64]:
    try:
        vertices = np.array(coordinates, dtype=np.float64)[:, [0, 1]]
    except (ValueError, TypeError, IndexError, OverflowError):
        raise BadValueError("is not a geometry") from None
    if vertices.ndim != 2 or not (np.abs(vertices) <= [180, 90]).all():
        raise BadValueError("is not in degrees of longitude and latitude (WGS 84)")
    return vertices
