"""Each awkward file of the shared sample that concerns a figure gives its right result."""

import pytest

from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build
from ride_pipeline_tests.shared import SHARED, needs_shared

pytestmark = needs_shared

DELAYS = "distinct coalesce(arrival_delay_sec, departure_delay_sec) from stop_visits where train_id = '{}'"
RESULTS = {
    "brussels-measuring-point": ("measured_delay_sec, final_delay_sec from trips where train_id = '2100'", 480, 120),
    "turn-back": ("destination_op_id, final_delay_sec from trips where train_id = '2024'", 1017, 900),
    "zero-dwell-stop": (
        "op_id, delay_gained_sec from time_lost where place ilike '%brugge%' and delay_gained_sec <> 0",
        210,
        400,
    ),
    "run-through-as-arrival": ("count(*) from punctuality_by_station where op_id = 108", 0),
    "clock-change-spring": (DELAYS.format(2080), 300),
    "clock-change-autumn": (DELAYS.format(2082), 300),
    "one-repeated-row": ("visits from trips where train_id = '2063'", 3),
    "one-side-cancelled": ("final_delay_sec from trips where train_id = '2002'", 20),
    "s-line-type": ("list(category) from trips where train_id = '3001'", ["S", "S"]),
}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("awkward"))
    for path in [*SHARED.glob("sample/raw/*.csv"), *(SHARED / f"sample/awkward/{name}.csv" for name in RESULTS)]:
        ingest_file(folder, path)
    build(folder)
    with open_catalog(folder) as db:
        yield db


@pytest.mark.parametrize("name", RESULTS)
def test_the_right_result(db, name):
    query, *expected = RESULTS[name]
    assert db.sql(f"select {query}").fetchall() == [tuple(expected)]
