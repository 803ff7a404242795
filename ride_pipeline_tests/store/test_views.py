import re
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from ride_pipeline.demo.railway import MORNING, write_railway
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import VIEWS
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline.store.tables.weather import VARIABLES
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows

GUIDE = Path(__file__).parents[2] / "docs/analysts.md"
EXAMPLES = re.findall(r"```sql\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    root = tmp_path_factory.mktemp("views")
    folder = DataFolder(root / "data")
    for path in write_railway(root, date(2025, 3, 30), date(2025, 4, 2), hours=MORNING):
        ingest_file(folder, path)
    build(folder)
    return folder


@pytest.mark.parametrize("example", EXAMPLES, ids=range(1, len(EXAMPLES) + 1))
def test_each_example_gives_rows(made_up, example):
    assert bool(rows(made_up, example)) != ("from coverage" in example)  # no day is missing


@pytest.mark.parametrize("view", VIEWS, ids=lambda view: view.name)
def test_a_view_has_its_documented_columns(made_up, view):
    assert [row[:2] for row in rows(made_up, f"describe {view.key}")] == [(c.name, c.type) for c in view.columns]


def test_each_event_has_its_name_and_its_hours_weather(made_up):
    ((events,),) = rows(made_up, "select count(observed_ts) from silver.event_details")
    assert rows(
        made_up,
        """
        select count(op_name), count(*) filter (details.temperature_2m = weather.temperature_2m)
        from silver.event_details as details asof join silver.weather
            on details.op_id = weather.op_id and observed_ts >= weather.time
        """,
    ) == [(events, events)]


def test_event_details_are_the_benchmarks_events_where_cleaning_changes_nothing(made_up):
    columns = ", ".join(EVENTS.names)
    untouched = """
        semi join (from trips where in_benchmark) using (service_date, train_id)
        anti join (
            from event_details
            window in_trip as (partition by service_date, train_id order by event_seq)
            qualify observed_ts < lag(observed_ts) over in_trip or planned_ts <= lag(planned_ts) over in_trip
                or count(*) over (partition by service_date, train_id, op_id, event_type) > 1
        ) using (service_date, train_id)
    """
    found = rows(made_up, f"select {columns} from event_details {untouched} order by all")
    assert len(found) > 500
    assert found == rows(made_up, f"select {columns} from silver.events {untouched} order by all")


def test_punctuality_and_delay_gained(tmp_path):
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    just_in_time = toy.journey(1, (1, None, 0, None, 59), (3, 600, None, 959, None))
    just_late = toy.journey(2, (4, None, 0, None, 400), (3, 300, 360, 660, 720), (2, 600, None, 960, None))
    toy.ingest_trains(folder, just_in_time + just_late)
    build(folder)
    assert rows(folder, "from silver.punctuality_by_day") == [
        (toy.NOON.date(), 2, 1, 50, 359.5, False, 2, 1, 50, 359.5, 0)
    ]
    assert rows(folder, "from silver.punctuality_by_relation") == [("IC 01", 2, 1, 50, 359.5, 2, 1, 50, 359.5, 0)]
    stations = rows(folder, "select op_name, arrivals, on_time from silver.punctuality_by_station")
    assert stations == [("BREE", 1, 0), ("CINEY", 2, 1)]
    links = rows(
        folder, "select trains, round(delay_gained_sec), round(mean_delay_gained_sec) from silver.link_traffic"
    )
    assert links == [(1, 150, 150), (2, 150, 75), (1, -40, -40), (0, 0, None), (0, 0, None)]
    assert rows(folder, "select count(*), count(rain) from silver.event_details") == [(6, 0)]


def test_each_trip_has_the_weather_of_its_measured_arrival(tmp_path):
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    kinds = {"dry": {}, "rain": {"rain": 0.1}, "heavy rain": {"rain": 3}, "snow": {"snowfall": 1, "rain": 3}}
    kinds |= {"frost": {"temperature_2m": -1}, "strong wind": {"wind_speed_10m": 50}}
    calm = dict.fromkeys(VARIABLES, 0)
    hours = [{"op_id": 3, "time": toy.at(3600 * n), **calm, **values} for n, values in enumerate(kinds.values())]
    pd.DataFrame(hours).to_parquet(tmp_path / "weather.parquet")
    ingest_file(folder, tmp_path / "weather.parquet")
    trains = [row for n in range(len(kinds)) for row in toy.on_time(n, 1, 3, noon=toy.at(3600 * n - 60))]
    toy.ingest_trains(folder, trains + toy.on_time(9, 3, 1))
    build(folder)
    assert rows(folder, "select list(weather order by train_id) from trip_weather") == [([*kinds, "unknown"],)]


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("named") / "data")
    names = {
        1: ("BRUSSEL-ZUID", "Brussel-Zuid", "Bruxelles-Midi", "Station"),
        2: ("Y.BRUG", "Y.Brug", "Y.Pont", "Junction"),
        3: ("LIEGE-CARRE", "Luik-Carré", "Liège-Carré", "Stop in open track"),
        4: ("DOUR-BUNDEL A", "Dour-Bundel A", "Dour-Faisceau A", "Station"),
        5: ("ZILTHAVEN", "Zilthaven", "Port", "Station"),
        6: ("HAVEN", "Sint-Job-Haven", "Port", "Station"),
    }
    labels = [
        "Abbreviation BTS Dutch complete",
        "Complete name in Dutch",
        "Complete name in French",
        "Classification EN",
    ]
    points = pd.DataFrame(names.values(), columns=labels).assign(
        **{"PTCAR ID": list(names), "Geo Point": [f"{lat}, {lon}" for _, lon, lat in toy.POINTS.values()]}
    )
    points.to_csv(path := folder.root.with_name("points.csv"), sep=";", index=False)
    ingest_file(folder, path)
    toy.ingest_sections(folder)
    toy.ingest_trains(folder, toy.on_time(1, 1, 2, names={1: "BRUSSEL-ZUID", 2: "BRUG-N."}))
    build(folder)
    with open_catalog(folder) as db:
        yield db


def test_a_station_is_found_by_any_of_its_names(named):
    for name in ("BRUSSEL-ZUID", "bruxelles midi", "Brussels South", "Brussels-Midi"):
        assert named.execute("select station(?)", [name]).fetchall() == [(1,)]
    assert named.sql("select station('liege carre'), station('Luik-Carré')").fetchall() == [(3, 3)]
    assert named.sql("select station('St. Job haven'), station('Brug-N.')").fetchall() == [(6, 2)]
    for name, cause in (("Brussel", "No point is called Brussel"), ("Port", "Several points are called Port")):
        with pytest.raises(duckdb.InvalidInputException, match=cause):
            named.execute("select station(?)", [name]).fetchall()


def test_passenger_stations_are_told_from_junctions_and_yards(named):
    assert named.sql("select name, is_passenger_station from stations where op_id < 6 order by op_id").fetchall() == [
        ("Brussel-Zuid", True),
        ("Y.Brug", False),
        ("Liège-Carré", True),
        ("Dour-Bundel A", False),
        ("Zilthaven", True),
    ]
