import io
import shutil
from datetime import datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from ride_pipeline.benchmark.forecaster import Forecaster, clock_time
from ride_pipeline.benchmark.training import train
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import rows

TIME = datetime(2025, 4, 2, 8, 40, 30)
PREDICT = ("predict", "graph-event", "--tier", "small")  # a model that looks at routes and at other trains


@pytest.fixture(scope="module")
def folder(built, tmp_path_factory):
    folder = DataFolder(shutil.copytree(built.root, tmp_path_factory.mktemp("forecasts") / "data"))
    train(folder, "graph-event", "small")
    return folder


@pytest.fixture(scope="module")
def forecaster(folder):
    return Forecaster(folder, "graph-event", "small")


@pytest.fixture
def so_far(small_files):
    """The day's rows as they stood at TIME."""
    day = pd.read_csv(next(path for path in small_files if "202504" in path.name), dtype=str)
    day = day[day.DATDEP == "02APR2025"].copy()
    for side in ("ARR", "DEP"):
        real = pd.to_datetime(day[f"REAL_DATE_{side}"] + day[f"REAL_TIME_{side}"], format="%d%b%Y%H:%M:%S")
        day.loc[real > TIME, [f"REAL_DATE_{side}", f"REAL_TIME_{side}", f"DELAY_{side}"]] = None
    return day


def test_the_csv_names_events_of_silver_that_are_still_to_come(folder, ride):
    found = pd.read_csv(io.StringIO(ride(folder, *PREDICT, "--at", TIME, "--csv").stdout), dtype=str)
    coming = rows(
        folder,
        "select train_id, service_date::varchar, event_seq::varchar, op_name, planned_ts::varchar "
        f"from silver.events join silver.op_nodes using (op_id) where observed_ts > '{TIME}'",
    )
    named = found[["train_id", "service_date", "event_seq", "station", "planned_ts"]]
    assert len(found) > 30
    assert set(named.itertuples(index=False, name=None)) < set(coming)
    waited = (pd.to_datetime(found.expected_ts) - pd.to_datetime(found.planned_ts)).dt.total_seconds()
    assert (waited - found.predicted_delay_sec.astype(float)).abs().max() <= 0.5


def test_one_train_has_the_forecast_that_it_has_among_all(forecaster):
    every = forecaster.predict(TIME)
    one = every[every.train_id == every.train_id.iloc[-1]].reset_index(drop=True)
    pd.testing.assert_frame_equal(forecaster.predict(TIME, int(one.train_id[0])), one)


def test_a_file_of_unfinished_journeys_gives_the_forecasts_that_silver_gives(forecaster, so_far, tmp_path):
    so_far.to_csv(tmp_path / "now.csv", index=False, sep=";", encoding="utf-8-sig")
    pd.testing.assert_frame_equal(forecaster.predict(TIME, events=tmp_path / "now.csv"), forecaster.predict(TIME))


def test_a_file_may_be_of_a_day_that_silver_does_not_have(forecaster, so_far, tmp_path):
    so_far.replace("02APR2025", "04JUN2025").to_csv(tmp_path / "now.csv", index=False)
    found = forecaster.predict(TIME.replace(month=6, day=4), events=tmp_path / "now.csv")
    assert found.predicted_delay_sec.tolist() == forecaster.predict(TIME).predicted_delay_sec.tolist()


def test_when_no_train_runs_the_csv_is_a_header(folder, ride):
    result = ride(folder, *PREDICT, "--at", "2025-04-02T03:00", "--csv")
    assert result.stdout.startswith("train_id,service_date,event_seq,")
    assert len(result.stdout.splitlines()) == 1
    assert "No train is running" in result.stderr


@pytest.mark.parametrize("text", ["2025-04-02 8:40:30", " 2025-04-02T08:40:30.9", "2025-04-02T06:40:30Z"])
def test_a_time_is_belgian_clock_time_unless_it_says_otherwise(text):
    assert clock_time(text, ZoneInfo("Europe/Brussels")) == TIME


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--at", "02/04/2025 08:00"], "Write it like"),
        (["--at", "2025-04-02"], "no time of day"),
        (["--at", "2030-01-01T08:00"], "16 days from 2025-03-20 to 2025-04-04"),
        (["--at", TIME, "--train", "1"], "Train 1 is not running"),
        (["--at", TIME, "--events", "absent.csv"], "absent.csv"),
        (["--at", TIME, "--run", "x"], "Its runs are"),
    ],
)
def test_a_mistake_gets_one_or_two_plain_lines(folder, ride, arguments, cause):
    result = ride(folder, *PREDICT, *arguments, succeeds=False)
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) <= 2
