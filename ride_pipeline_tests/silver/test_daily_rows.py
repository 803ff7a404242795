import random
from datetime import datetime

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ride_pipeline.silver.as_of import clean_as_of
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.shared import SHARED, needs_shared

N = None
FORMS = SHARED / "sample/other-forms"
OUTCOMES = """
    select train_id, (any_value(j)::varchar, list(e order by e.event_seq))::varchar
    from (select * exclude (provisional) from silver.journeys) as j
    join (select * exclude (provisional) from silver.events) as e using (train_id, service_date)
    where service_date = '{0}' group by train_id
    union all
    select train_id, rule from silver.rejected_journeys where service_date = '{0}'
"""


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("real"))
    network = [SHARED / "sample/raw" / name for name in ("operationele-punten-van-het-netwerk.csv", "lijnsecties.csv")]
    for path in [*network, FORMS / "daily-2026-01-15.csv.gz", *FORMS.glob("journey-*.csv")]:
        ingest_file(folder, path)
    build(folder)
    return folder


@needs_shared
def test_a_real_day_comes_out_as_from_the_monthly_file_which_replaces_it(real, tmp_path):
    day = "from silver.events where service_date = '2026-01-15'"
    daily = dict(rows(real, OUTCOMES.format("2026-01-15")))
    assert rows(real, f"select distinct provisional {day}") == [(True,)]

    month = pd.read_csv(SHARED / "sample/raw/Data_raw_punctuality_202601.csv.gz", dtype=str)
    month[month.DATDEP == "15JAN2026"].to_csv(tmp_path / "month.csv", index=False)
    ingest_file(real, tmp_path / "month.csv")
    build(real)
    monthly = dict(rows(real, OUTCOMES.format("2026-01-15")))
    assert daily.keys() == monthly.keys()
    assert sum(daily[train] == monthly[train] for train in monthly) >= 0.995 * len(monthly) > 900
    assert rows(
        real, f"select distinct provisional, count(*) {day} group by provisional, train_id, op_id, event_type"
    ) == [(False, 1)]


@needs_shared
@pytest.mark.parametrize("month", ["2023-05", "2026-03", "2026-10"])
def test_a_whole_real_journey_is_put_back_in_order_however_it_is_shuffled(real, month):
    calls = pq.read_table(real.file(BRONZE_EVENTS, month)).to_pylist()
    trains = [call | {"train_id": str(train), "op_id": None} for train in range(20) for call in calls]
    random.Random(0).shuffle(trains)
    shuffled = pa.Table.from_pylist([call | {"source_row": row} for row, call in enumerate(trains)])
    events, *_ = clean_as_of(real, shuffled, datetime(2030, 1, 1))
    expected = pq.read_table(real.file(EVENTS, month)).drop_columns("train_id").to_pylist()
    assert len(expected) > 20
    assert events.drop_columns("train_id").to_pylist() == expected * 20


@needs_shared
def test_the_two_points_that_events_spell_differently_are_known(real):
    spelt = "select op_id from silver.op_spellings where spelling in ('HAVERSINGARAGE', 'MONTZENN') order by all"
    assert rows(real, spelt) == [(196,), (339,)]


def test_times_that_tie_or_step_back_are_settled_by_where_the_points_lie(tmp_path):
    journeys = [
        [(1, N, 0, N, 0), (2, 60, 60, 70, 70), (3, 50, 50, 75, 75), (4, 120, N, 130, N)],  # planned steps back
        [(1, N, 0, N, 0), (2, 60, 60, 90, 90), (3, 80, 80, 85, 85), (4, 120, N, 130, N)],  # observed does
        [(1, N, 0, N, 0), (2, 60, 60, 90, 90), (3, 60, 60, 85, 85), (4, 120, N, 130, N)],  # with planned tied
        [(4, N, 0, N, 0), (3, 60, 60, 70, 70), (2, 60, 60, 70, 70), (1, 120, N, 130, N)],  # both tie
        [(2, N, 0, N, 0), (1, 0, N, 0, N)],
        [(1, N, 0, N, 0), (2, 60, 60, 70, 70), (2, 60, 60, 70, 70), (3, 120, N, 130, N)],  # a row twice
        [(1, N, 0, N, 0), (2, 600, N, 600, N)] * 2,  # a train twice
        [(1, N, 0, N, 0), (2, 60, 60, -86340, -86340), (3, 120, N, 130, N)],  # a day early
    ]
    trains = [row for number, calls in enumerate(journeys, 1) for row in toy.journey(number, *calls)]
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    toy.ingest_trains(folder, trains[::-1], daily=True)
    build(folder)
    daily = dict(rows(folder, OUTCOMES.format("2025-03-03")))
    toy.ingest_trains(folder, trains)
    build(folder)
    assert daily == dict(rows(folder, OUTCOMES.format("2025-03-03")))
    assert len(daily) == len(journeys)


def test_an_unknown_name_is_warned_of_until_a_monthly_file_has_used_it(tmp_path):
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    names = {2: "BREE-DORP", 6: "Foret"}
    toy.ingest_trains(folder, toy.on_time(1, 1, 2, 3, names=names) + toy.on_time(2, 6, names=names), daily=True)
    (warning,) = build(folder)[MONTH_STEP.name, "2025-03"].manifests[EVENTS].warnings
    points = "select list(op_id) from silver.events where provisional"
    assert "'BREE-DORP'" in warning
    assert rows(folder, points) == [([1, 3, 6],)]
    assert rows(folder, "select count from silver.cleaning_counts where rule = 'unknown_name'") == [(1,)]

    toy.ingest_trains(folder, toy.on_time(1, 1, 2, names=names, noon=datetime(2025, 2, 3, 12)))
    assert not build(folder)[MONTH_STEP.name, "2025-03"].manifests[EVENTS].warnings
    assert rows(folder, points) == [([1, 2, 3, 6],)]


def test_a_halt_that_no_list_has_is_found_by_its_name_in_a_daily_file(tmp_path):
    points = {1: ("AMEL", 4.33, 51.215153), 2: ("HALFWAY", 4.343784, 51.215153), 3: ("CINEY", 4.36, 51.215153)}
    toy.ingest_points(folder := DataFolder(tmp_path / "data"), {1: points[1], 3: points[3]})
    toy.ingest_sections(folder, {"71": ("10", [1, 2, 3])}, points)
    toy.ingest_trains(folder, toy.on_time(7, 1, 2291, 3, names={2291: "Antwerpen-Linkeroever"}), daily=True)
    build(folder)
    assert rows(folder, "select op_id from silver.events order by event_seq") == [(1,), (2291,), (3,)]
    assert rows(folder, "select u_node_id, v_node_id from silver.node_links order by link_id") == [(1, 2291), (2291, 3)]
    assert rows(folder, "select count(*) from silver.op_nodes") == [(3,)]


def test_a_halt_is_found_once_a_later_list_section_or_monthly_file_names_it(tmp_path):
    new = {7: ("LISTED", 4.01, 50.5), 8: ("SECTION END", 4.1, 50.5), 9: ("TIMED", None, None)}
    names = {op_id: point[0] for op_id, point in new.items()}
    toy.ingest_network(folder := DataFolder(tmp_path / "data"))
    toy.ingest_trains(folder, toy.on_time(1, 1, 7, 8, 9, names=names), daily=True)
    build(folder)
    points = "select list(op_id order by stop_seq) from stop_visits where provisional"
    assert rows(folder, points) == [([1, None, None, None],)]

    toy.ingest_points(folder, toy.POINTS | {7: new[7]})
    toy.ingest_sections(folder, toy.SECTIONS | {"74": ("10", [4, 8])}, toy.POINTS | new)
    toy.ingest_trains(folder, toy.on_time(1, 1, 9, names=names, noon=datetime(2025, 4, 3, 12)))
    build(folder)
    assert rows(folder, points) == [([1, 7, 8, 9],)]
