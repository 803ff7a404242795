from datetime import datetime

import pytest

from ride_pipeline.pipeline.run import run_step
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline.store.tables.silver import JOURNEYS
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows

PATHS = "select train_id, deduced_paths from silver.journeys order by train_id"


@pytest.fixture
def folder(tmp_path):
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    return folder


def test_a_stored_path_stays_when_the_network_changes_and_its_month_is_rebuilt(folder):
    toy.ingest_trains(folder, toy.on_time(1, 1, 3) + toy.on_time(2, 1, 3, line="20"))
    build(folder)
    assert rows(folder, PATHS) == [("1", [[1, 2]]), ("2", [[4, 5]])]

    toy.ingest_sections(folder, {"72": toy.SECTIONS["72"], "73": toy.SECTIONS["73"]})
    toy.ingest_trains(folder, toy.on_time(4, 1, 3, 2, noon=datetime(2025, 4, 1, 12)))
    assert not build(folder)[MONTH_STEP.name, "2025-03"].rebuilt

    toy.ingest_trains(folder, toy.on_time(3, 3, 1, noon=datetime(2025, 3, 4, 12)))
    outcomes = build(folder)
    assert [outcomes[MONTH_STEP.name, month].rebuilt for month in ("2025-03", "2025-04")] == [True, False]
    assert rows(folder, PATHS) == [("1", [[1, 2]]), ("2", [[4, 5]]), ("3", [[5, 4]]), ("4", [[4, 5], [2]])]


def test_unplaced_points_and_missing_paths_are_counted_and_warned_of(folder):
    toy.ingest_trains(folder, toy.on_time(1, 1, 2, 99, 3, 6, names={99: "NOWHERE"}))
    outcomes = build(folder)
    assert rows(folder, PATHS) == [("1", [[1], None, None, None])]
    assert rows(folder, "from silver.op_nodes where op_id = 99") == [
        (99, "NOWHERE", "Unknown", None, None, False, None)
    ]
    assert rows(folder, "select count from silver.cleaning_counts where rule = 'no_path'") == [(3,)]
    assert "(99)" in outcomes["silver.network", "all"].manifests[OP_NODES].warnings[0]
    assert "2 to 99, 3 to 6, 99 to 3" in outcomes[MONTH_STEP.name, "2025-03"].manifests[JOURNEYS].warnings[0]


def test_repairs_are_counted(folder):
    calls = [(1, 60, 0, 9, 9), (2, -9, -9, 0, 0), (3, 60, 60, 5, 5), (3, 60, 60, 70, 70)]
    toy.ingest_trains(folder, toy.journey(1, *calls))
    build(folder)
    assert rows(folder, "select rule, count, out_of from silver.cleaning_counts where action = 'repaired'") == [
        ("departure_before_arrival", 1, 3),
        ("planned_time_order", 1, 3),
        ("observed_time_order", 2, 3),
        ("duplicate_event", 1, 3),
    ]


def test_one_dropped_journey_passes_but_a_month_mostly_dropped_is_refused(folder):
    calls = [(1, None, 0, None, 0), (2, 60, None, None, None)]
    toy.ingest_trains(folder, toy.journey(1, *calls))
    build(folder)
    rejected = "select train_id, rule, op_id from silver.rejected_journeys"
    assert rows(folder, rejected) == [("1", "missing_observed_time", 2)]

    toy.ingest_trains(folder, [row for number in range(1, 101) for row in toy.journey(number, *calls)])
    with pytest.raises(AssertionError, match="a third of the journeys"):
        build(folder)
    assert run_step(folder, MONTH_STEP, "2025-03").failures
    assert rows(folder, rejected) == [("1", "missing_observed_time", 2)]
