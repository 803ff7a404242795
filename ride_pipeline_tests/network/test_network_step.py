import json

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.network.step import NETWORK_STEP
from ride_pipeline.network.versions import pair_versions
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.shared import SHARED, needs_shared

LINKS = "select link_id, u_node_id, v_node_id, line_section_id, is_current from silver.node_links"
# Point 5 and its section close, another point takes its name, the rest are reordered, and one is turned round.
LATER_POINTS = {op_id: point for op_id, point in toy.POINTS.items() if op_id != 5} | {7: ("EUPEN", 4.08, 50.5)}
LATER_SECTIONS = {"74": ("10", [4, 7]), "72": ("10", [4, 3]), "71": ("10", [1, 2, 3])}
LATER_LINKS = [*((*link, link[3] != "73") for link in toy.LINKS), (6, 4, 7, "74", True)]


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@needs_shared
def test_the_real_network_equals_the_authors_and_keeps_its_ids_under_an_older_one(folder):
    for name in ("operationele-punten-van-het-netwerk.csv", "lijnsecties.csv"):
        ingest_file(folder, SHARED / "sample/raw" / name)
    build(folder)
    for table in (OP_NODES, NODE_LINKS, LINE_SECTIONS):
        ours = pd.read_parquet(folder.file(table))
        theirs = pd.read_parquet(SHARED / f"expected/network/{table.name}.parquet")
        if table == LINE_SECTIONS:
            shapes = [[json.loads(shape)["coordinates"] for shape in side.pop("geoshape")] for side in (ours, theirs)]
            np.testing.assert_allclose(*map(np.concatenate, shapes), rtol=0, atol=1e-9)
        pd.testing.assert_frame_equal(ours[theirs.columns], theirs, check_dtype=False, rtol=0, atol=1e-6)

    first = [link[:4] for link in rows(folder, LINKS)]
    for name in ("points-2023.json.gz", "sections-2023.geojson.gz"):
        ingest_file(folder, SHARED / "sample/other-forms" / name)
    build(folder)
    later = [link[:4] for link in rows(folder, LINKS)]
    assert later[: len(first)] == first
    assert len(later) > len(first)


@pytest.mark.parametrize(
    ("points", "sections", "versions"),
    [
        ([1], [], []),
        ([1, 3], [2, 4], [(1, 2), (3, 4)]),
        ([1, 2], [3, 4], [(1, 3), (2, 4)]),
        ([1, 5], [2, 3, 4], [(1, 2), (1, 3), (5, 4)]),
        ([1, 3], [2], [(1, 2), (3, 2)]),
    ],
)
def test_files_pair_up_into_versions(points, sections, versions):
    assert pair_versions(points, sections) == versions


@pytest.mark.parametrize("built_between", [True, False])
def test_a_later_network_only_adds(folder, built_between):
    toy.ingest_network(folder)
    if built_between:
        build(folder)
        assert rows(folder, LINKS) == [(*link, True) for link in toy.LINKS]
    toy.ingest_network(folder, LATER_POINTS, LATER_SECTIONS)
    build(folder)
    assert rows(folder, LINKS) == LATER_LINKS
    assert rows(folder, "select op_id, op_name, lat, is_current from silver.op_nodes where op_id in (5, 7)") == [
        (5, "EUPEN_2", 50.49, False),
        (7, "EUPEN", 50.5, True),
    ]
    assert rows(folder, "select line_section_id from silver.line_sections where not is_current") == [("73",)]


def test_ids_outlast_a_point_that_events_name_later_and_a_crash_between_renames(folder):
    baulers = {1: ("AMEL", 4.345738, 50.6), 2: ("BREE", 4.345738, 50.62), 3: ("CINEY", 4.4, 50.62)}
    toy.ingest_network(folder, baulers, {"71": ("10", [1, 2]), "72": ("10", [2, 3])})
    build(folder)
    old_links = folder.file(NODE_LINKS).read_bytes()
    toy.ingest_trains(folder, toy.on_time(1, 1, 125, 2, names={125: "BAULERS"}))
    build(folder)
    split = [(1, 1, 2, "71", False), (2, 2, 3, "72", True), (3, 1, 125, "71", True), (4, 125, 2, "71", True)]
    assert rows(folder, LINKS) == split
    assert rows(folder, "select deduced_paths from silver.journeys") == [([[3], [4]],)]

    for links in (old_links, folder.file(NODE_LINKS).read_bytes()):  # it died before their rename, or after it
        folder.file(NODE_LINKS).write_bytes(links)
        Manifests(folder).remove(NODE_LINKS, "all")
        assert build(folder)[NETWORK_STEP.name, "all"].rebuilt
        assert rows(folder, LINKS) == split


def test_rail_data_without_a_network_says_what_is_missing(folder):
    toy.ingest_trains(folder, toy.on_time(1, 1, 2))
    with pytest.raises(RideError, match=r"operational points .* and of line sections .*`ride fetch`"):
        build(folder)
    toy.ingest_points(folder)
    with pytest.raises(RideError, match=r"list of line sections \(lijnsecties\)\."):
        build(folder)
