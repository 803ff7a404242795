"""The map of any railway: anywhere on earth, with or without positions and shapes."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from ride_pipeline.report.maps import FIRST_TRACE, RailMap

NOWHERE = (np.nan, np.nan)


def line_through(places):
    """The map of one line through these (lon, lat), which has no shapes."""
    points = pd.DataFrame(places, columns=["lon", "lat"]).reset_index(names="op_id")
    links = pd.DataFrame({"u_node_id": points.op_id[:-1], "v_node_id": points.op_id[:-1] + 1, "trains": 1})
    points = points.assign(op_name="名古屋", arrivals=1, is_station=True)
    return RailMap(points, links.assign(line_section_id="1", distance_m=1000.0), pd.DataFrame())


def track_km(rail_map):
    tracks = rail_map.figure([]).data[: FIRST_TRACE - 1]
    return sum(np.nansum(np.hypot(np.diff(track.x), np.diff(track.y))) for track in tracks)


@pytest.mark.parametrize(("lon", "lat"), [(4.4, 50.8), (17.4, 68.4), (103.8, 1.3), (-58.4, -34.6), (179.8, -16.8)])
def test_distances_are_true_and_all_is_in_view_anywhere(lon, lat):
    east = (lon + 0.5 + 180) % 360 - 180
    places = np.array([(lon, lat), (east, lat), (east, lat + 0.3)])
    rail_map = line_through(places)
    assert track_km(rail_map) == pytest.approx(Geod(ellps="WGS84").line_length(*places.T) / 1000, rel=1e-3)
    layout = rail_map.figure([]).layout
    for name, values in rail_map.xy(rail_map.points).items():
        low, high = layout[f"{name}axis"].range
        assert low < values.min() < values.max() < high < low + 70


def test_a_line_goes_on_through_stations_without_a_position_which_are_not_drawn():
    ends = [(-6.3, 53.3), (-8.5, 51.9)]
    rail_map = line_through([NOWHERE, ends[0], NOWHERE, NOWHERE, ends[1]])
    assert track_km(rail_map) == pytest.approx(track_km(line_through(ends)), rel=1e-3)
    assert list(rail_map.points.op_id) == [1, 4]


def test_a_misplaced_station_does_not_shrink_the_map():
    rail_map = line_through([(21 + place / 100, 52) for place in range(30)] + [(0, 0)])
    assert np.ptp(rail_map.figure([]).layout.xaxis.range) < 30


def test_a_railway_without_any_position_has_an_empty_map():
    assert track_km(line_through([NOWHERE] * 3)) == 0
