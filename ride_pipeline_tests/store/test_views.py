import re
from datetime import date
from pathlib import Path

import pytest

from ride_pipeline.demo.railway import MORNING, write_railway
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import VIEWS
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


def test_the_guide_has_ten_examples():
    assert len(EXAMPLES) == 10


@pytest.mark.parametrize("example", EXAMPLES, ids=range(1, len(EXAMPLES) + 1))
def test_each_example_gives_rows(made_up, example):
    assert rows(made_up, example)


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
