import json

import pandas as pd
import pytest

from ride_pipeline.network.from_sections import build_version

METRE = 1 / 111_230  # of latitude, here


def drawn(points, sections, timed=()):
    """Points are (id, lon, lat), and sections (id, begin, end, vertices)."""
    listed = pd.DataFrame(points, columns=["op_id", "lon", "lat"]).assign(op_name="LISTED", op_type="Station")
    rows = pd.DataFrame(sections, columns=["line_section_id", "op_begin_id", "op_end_id", "geoshape"])
    rows = rows.assign(
        geoshape=[json.dumps({"coordinates": vertices}) for vertices in rows.geoshape],
        op_begin_name="BEGIN",
        op_end_name="END",
    )
    return build_version(listed, rows, pd.DataFrame({"op_id": list(timed), "op_name": "TIMED", "op_type": "Unknown"}))


NORTH = ("7", 1, 2, [[4, 50], [4, 50.001], [4, 50.01]])


def test_points_on_a_section_cut_it_into_links():
    network = drawn(
        [
            (3, 4, 50.001),  # a vertex
            (4, 4 + 1.4 * METRE, 50.005),  # 0.9 m aside
            (5, 4 + 1.7 * METRE, 50.006),  # 1.1 m aside
            (6, 4, 50 + 1.5 * METRE),  # too near an end
            (8, 4, 50.001),  # where 3 is
        ],
        [NORTH],
    )
    assert network.sections.matched_op_node_ids[0] == [1, 3, 8, 4, 2]
    assert json.loads(network.sections.geoshape[0])["coordinates"][3] == pytest.approx([4, 50.005], abs=1e-8)
    assert list(network.links.u_node_id) == [1, 3, 8, 4]
    assert list(network.links.distance_m) == pytest.approx([111.195, 0, 444.780, 555.975], abs=1e-3)


def test_a_point_without_a_place_takes_the_end_of_the_first_section_that_names_it():
    points = drawn([(2, None, None)], [NORTH, ("8", 2, 3, [[4.1, 50.1], [4.2, 50.2]])]).points.set_index("op_id")
    assert points.loc[2].tolist() == ["LISTED", "Station", 50.01, 4]
    assert points.loc[3].tolist() == ["END", "Unknown", 50.2, 4.2]


def test_corrections_remove_points_unless_they_are_in_use():
    points = [(op_id, 5, 51) for op_id in (1296, 1297, 1375, 1679)]
    island, spur = ("any id", 1296, 1297, [[5, 51], [5, 51.1]]), ("9", 2, 1375, [[4, 50.01], [4, 50.02]])
    assert set(drawn(points, [NORTH, island]).points.op_id) == {1, 2}
    assert set(drawn(points, [NORTH, island, spur], timed=[1679]).points.op_id) == {1, 2, 1375, 1679}


def test_corrections_place_only_points_that_are_there():
    points = drawn([(864, 3, 50)], [NORTH], timed=[125]).points.set_index("op_id")
    assert set(points.index) == {1, 2, 125, 864}
    assert points.loc[[125, 864], "lat"].tolist() == [50.608109, 51.182041]
