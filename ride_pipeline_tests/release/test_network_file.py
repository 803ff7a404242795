import json

import geopandas as gpd
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.release.network import export_network
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build


def test_links_have_their_own_course_in_either_format(tmp_path):
    folder = DataFolder(tmp_path / "data")
    with pytest.raises(RideError, match="no network"):
        export_network(folder, tmp_path / "network.geojson")
    toy.ingest_network(folder)
    # Section 71 is turned round, and now bends where point 2 was.
    toy.ingest_sections(folder, toy.SECTIONS | {"71": ("10", [3, 0, 1])}, toy.POINTS | {0: ("BEND", 4.02, 50.51)})
    toy.ingest_trains(folder, toy.on_time(1, 1, 3, 99, names={99: "NOWHERE"}))
    build(folder)

    for name, read in (("network.geojson", gpd.read_file), ("network.parquet", gpd.read_parquet)):
        export_network(folder, tmp_path / name)
        features = read(tmp_path / name)
        assert features.crs.to_epsg() == 4326
        assert features.kind.tolist() == ["link"] * 6 + ["point"] * 6
        assert features.trains[:6].tolist() == [0, 0, 0, 0, 0, 1]
        assert features.geometry[0].wkt == "LINESTRING (4 50.5, 4.02 50.5)"
        assert features.geometry[5].wkt == "LINESTRING (4.04 50.5, 4.02 50.51, 4 50.5)"
        assert (features.op_name[6], features.geometry[6].wkt) == ("AMEL", "POINT (4 50.5)")
    with pytest.raises(RideError, match=r"\.geojson"):
        export_network(folder, tmp_path / "network.shp")


def test_the_links_of_a_station_without_a_position_have_no_geometry(other_built, tmp_path):
    export_network(other_built, tmp_path / "network.geojson")
    features = json.loads((tmp_path / "network.geojson").read_bytes(), parse_constant=pytest.fail)["features"]
    unplaced = [feature["properties"] for feature in features if feature["geometry"] is None]
    assert len(unplaced) == 2 and all("Passing Loop" in (link["u_name"], link["v_name"]) for link in unplaced)
