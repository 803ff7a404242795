"""From history and a recording to a model in service, on the made-up Greek railway."""

import shutil
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.training import train
from ride_pipeline.defs.definitions import definitions
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.demo.replay import Replay
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.tier.rolling import periods
from ride_pipeline.live.cleaned_trains import CleanedTrains
from ride_pipeline.live.forecasts import listed_trips
from ride_pipeline.live.in_service import in_service
from ride_pipeline.live.promotion import promote
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build
from ride_pipeline_tests.live.small_feed import NOWHERE, forecasts, started
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS

LAST_DAY = date(2025, 4, 4)
ROLLING = "[tiers.recent]\ntrain_days = 10\ntest_days = 3\ntrain_snapshots = 200\ntest_snapshots = 40\n"


@pytest.fixture(scope="module")
def replay(other_built):
    return Replay.of_folder(other_built, LAST_DAY, LAST_DAY)


@pytest.fixture(scope="module")
def _following(other_built, replay, tmp_path_factory):
    root = shutil.copytree(other_built.root, tmp_path_factory.mktemp("learning") / "data")
    with (root / "ride.toml").open("a") as settings:
        settings.write(f'\n{ROLLING}[live]\n{NOWHERE}model = "xgboost"\n')
    ingest_file(DataFolder(root), replay.write_timetable(root.parent / "timetable.zip"))
    build(DataFolder(root), "recent")
    return root


@pytest.fixture
def folder(_following, tmp_path):
    return DataFolder(shutil.copytree(_following, tmp_path / "data"))


def test_a_rolling_tier_ends_at_the_last_whole_day(folder):
    summary = BuiltTier(folder, "recent").artifacts.summary

    assert (summary.train_first_day, summary.test_first_day) == (date(2025, 3, 23), date(2025, 4, 2))
    assert summary.test_last_day == LAST_DAY


def test_with_few_days_the_test_period_takes_half_at_most():
    days = [LAST_DAY + timedelta(n) for n in range(5)]

    assert periods(days, 60, 7) == ((days[0], days[2]), (days[3], days[4]))


def test_only_a_model_that_is_no_worse_is_put_in_service_and_that_can_be_undone(folder, ride):
    service = started(folder)

    with open_instance(folder) as instance:
        defs = definitions(folder)
        job = defs.resolve_job_def(defs.resolve_schedule_def("nightly_retraining").job_name)
        (made,) = job.execute_in_process(instance=instance).asset_materializations_for_node("live__model")
    assert "is put in service" in made.metadata["why"].value
    service.load_model()
    good = in_service(folder)
    assert service._model[0].run == good.run is not None

    (bad,) = train(folder, "xgboost", "recent", settings={"n_estimators": 1, "learning_rate": 30})
    decision = promote(folder, bad)
    assert (decision.promoted, in_service(folder)) == (False, good)
    assert "3 days that neither learned from" in decision.reason

    assert "translation is in service again" in ride(folder, "promote", "--undo").stdout
    assert "taken back before" in ride(folder, "promote").stdout
    assert "Nothing was in service before" in ride(folder, "promote", "--undo", succeeds=False).stderr


def test_trains_that_are_cleaned_poll_by_poll_are_those_cleaned_at_once(folder, replay):
    service, cleaned = started(folder), CleanedTrains()
    start = int(datetime(2025, 4, 4, 7, 30, tzinfo=folder.settings.railway.zone).timestamp())

    for now in range(start, start + 3 * 3600, 2400):
        service.take(replay.message(now))
        events = service._tracker.events
        before, cleaned = cleaned.at, cleaned.updated(folder, events, listed_trips(events, now), now)

    assert (events.until < before).any()
    for table, whole in CleanedTrains().updated(folder, events, listed_trips(events, now), now).tables.items():
        order = [(column, "ascending") for column in table.primary_key]
        assert cleaned.tables[table].sort_by(order).equals(whole.sort_by(order))


def test_the_flagship_forecasts_from_the_feed_about_as_from_silver(folder, replay):
    folder.settings_file.write_text(folder.settings_file.read_text().replace('"xgboost"', '"flagship"'))
    folder = DataFolder(folder.root)
    train(folder, "flagship", "recent", settings=SMALL_SETTINGS["flagship"])
    service, at = started(folder), datetime(2025, 4, 4, 8, 30)
    now = int(at.replace(tzinfo=folder.settings.railway.zone).timestamp())

    for moment in range(now - 3600, now + 1, 900):
        service.take(replay.message(moment))

    assert (service.published.model, service.health.warnings) == ("flagship", [])
    live = pd.DataFrame(forecasts(service))
    assert ((live.low_delay_sec <= live.predicted_delay_sec) & (live.predicted_delay_sec <= live.high_delay_sec)).all()
    live["planned_ts"] = pd.to_datetime(live.planned.str[:19])
    both = live.merge(Forecaster(folder, "flagship", "recent").predict(at), on=["train_id", "planned_ts"])
    assert len(both) > 20
    assert np.median(np.abs(both.predicted_delay_sec_x - both.predicted_delay_sec_y)) <= 5
