import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.silver.as_of import clean_as_of
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS, REJECTED_JOURNEYS
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build

N = None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Line 10 from 1 to 3 has closed since March's paths were stored."""
    folder = DataFolder(tmp_path_factory.mktemp("as-of") / "data")
    toy.ingest_network(folder)
    toy.ingest_trains(folder, toy.on_time(1, 1, 3, 4) + toy.journey(2, (1, N, 0, N, 0), (2, 60, N, -500, N)))
    build(folder)
    toy.ingest_sections(folder, {"72": toy.SECTIONS["72"], "73": toy.SECTIONS["73"]})
    build(folder)
    return folder


def cleaned(folder, calls, moment, daily=False):
    trains = toy.journey(1, *calls)[:: -1 if daily else 1]
    extra = {"provisional": daily} | ({"op_id": None} if daily else {})
    given = pa.Table.from_pylist([row | extra | {"source_row": number} for number, row in enumerate(trains)])
    return [table.to_pylist() for table in clean_as_of(folder, given, toy.at(moment))]


def test_finished_journeys_come_out_as_in_silver_and_nothing_is_written(folder):
    before = {path: path.stat().st_mtime_ns for path in folder.root.rglob("*")}
    tables = clean_as_of(folder, pq.read_table(folder.file(BRONZE_EVENTS, "2025-03")), toy.at(9999))
    for ours, table in zip(tables, (EVENTS, JOURNEYS, REJECTED_JOURNEYS), strict=True):
        stored = pq.read_table(folder.file(table, "2025-03"))
        assert ours.to_pylist() == stored.to_pylist() != []
        assert ours.schema.types == stored.schema.types
    assert {path: path.stat().st_mtime_ns for path in folder.root.rglob("*")} == before


@pytest.mark.parametrize("daily", [False, True])
def test_nothing_after_the_moment_is_seen_and_it_drops_nothing(folder, daily):
    past = [(1, N, 0, N, 10), (2, 300, 360, 310, N)]
    results = [
        cleaned(folder, [*past, (3, 600, 600, seen, seen), (4, 900, N, last, N)], 310, daily)
        for seen, last in [(610, 910), (N, N), (99999, 311)]
    ]
    assert results[0] == results[1] == results[2]
    events, (journey,), rejected = results[0]
    assert [(event["op_id"], event["delay_sec"]) for event in events] == [(1, 10), (2, 10), (2, N), (3, N), (4, N)]
    assert (journey["end_observed_ts"], journey["max_delay_sec"], rejected) == (None, 10, [])


def test_a_fault_drops_a_journey_once_it_has_happened(folder):
    calls = [(1, N, 0, N, 0), (2, 600, 600, 600, 600), (3, 300, N, 700, N)]
    assert cleaned(folder, calls, 699)[2] == []
    assert cleaned(folder, calls, 700)[2][0]["rule"] == "planned_time_order"


def test_a_gap_in_the_observations_is_awaited_for_two_minutes(folder):
    calls = [(1, N, 0, N, 0), (2, 60, 60, N, N), (3, 120, N, 100, N)]
    assert [event["observed_ts"] for event in cleaned(folder, calls, 220)[0]] == [toy.at(0), None, None]
    assert cleaned(folder, calls, 221)[2][0]["rule"] == "missing_observed_time"


def test_a_path_is_searched_only_if_none_is_stored(folder):
    _, (journey,), _ = cleaned(folder, [(1, N, 0, N, N), (3, 300, 300, N, N), (1, 600, N, N, N)], -60)
    assert journey["deduced_paths"] == [[1, 2], [5, 4]]


def test_no_rows_give_empty_tables_and_no_network_a_plain_error(folder, tmp_path):
    nothing = pq.read_table(folder.file(BRONZE_EVENTS, "2025-03")).slice(0, 0)
    assert [len(table) for table in clean_as_of(folder, nothing, toy.NOON)] == [0, 0, 0]
    with pytest.raises(RideError, match="no network"):
        clean_as_of(DataFolder(tmp_path), nothing, toy.NOON)
