"""Distances on the earth."""

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_M = 6_371_000

Vertices = NDArray[np.float64]  # a (lon, lat) per row, in degrees


def length_m(line: Vertices) -> float:
    """The length of a line in metres, by the haversine formula."""
    lon, lat = np.radians(line[:, 0]), np.radians(line[:, 1])
    h = np.sin(np.diff(lat) / 2) ** 2 + np.cos(lat[:-1]) * np.cos(lat[1:]) * np.sin(np.diff(lon) / 2) ** 2
    return float(EARTH_RADIUS_M * (2 * np.arctan2(np.sqrt(h), np.sqrt(1 - h))).sum())
