"""What holds for each registered model. A new one is picked up by itself."""

import pickletools
import shutil
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.benchmark.fitting import Plan, fit_context
from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.predictions import COLUMNS, clipped_forecast
from ride_pipeline.benchmark.training import train
from ride_pipeline.gold.tier.as_of import snapshot_at
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.registry import MODELS
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS

TIME = datetime(2025, 4, 2, 8, 40, 30)


@pytest.fixture(scope="module")
def folder(built, tmp_path_factory):
    return DataFolder(shutil.copytree(built.root, tmp_path_factory.mktemp("models") / "data"))


@pytest.fixture(scope="module")
def other_future(built, small_files, tmp_path_factory):
    """The same railway up to TIME. After it, each train is later by its own amount, and the weather is another."""
    scratch = tmp_path_factory.mktemp("future")
    folder = DataFolder(shutil.copytree(built.root, scratch / "data"))
    april = pd.read_csv(next(path for path in small_files if "202504" in path.name), dtype=str)
    for side in ("ARR", "DEP"):
        real = pd.to_datetime(april[f"REAL_DATE_{side}"] + april[f"REAL_TIME_{side}"], format="%d%b%Y%H:%M:%S")
        shift = (real > TIME) * (100 + april.TRAIN_NO.astype(int) % 7 * 45)
        april[f"REAL_TIME_{side}"] = (real + pd.to_timedelta(shift, unit="s")).dt.strftime("%H:%M:%S")
        april[f"DELAY_{side}"] = (april[f"DELAY_{side}"].astype(float) + shift).astype("Int64")
    april.to_csv(scratch / "april.csv", index=False)
    weather = pd.read_parquet(next(path for path in small_files if "weather" in path.name))
    weather.loc[weather.time > TIME, ["temperature_2m", "rain", "wind_speed_10m"]] += 9
    weather.to_parquet(scratch / "weather.parquet")
    for name in ("april.csv", "weather.parquet"):
        ingest_file(folder, scratch / name)
    build(folder, "small")
    return folder


@pytest.fixture(scope="module", params=MODELS)
def forecaster(request, folder):
    train(folder, request.param, "small", settings=SMALL_SETTINGS[request.param])
    return Forecaster(folder, request.param, "small")


def forecast_in(folder, model):
    snapshot = snapshot_at(folder, model.artifacts, TIME)
    assert snapshot.future().real.sum() > 30
    return {part: values for part, values in vars(clipped_forecast(model, snapshot)).items() if values is not None}


def test_the_other_future_differs_only_after_the_time(folder, other_future):
    def events(source, when):
        return rows(source, f"select train_id, service_date, event_seq, delay_sec from silver.events where {when}")

    assert sorted(event[:3] for event in events(folder, "true")) == sorted(e[:3] for e in events(other_future, "true"))
    before, after = f"observed_ts <= '{TIME}'", f"observed_ts > '{TIME}'"
    assert set(events(folder, before)) == set(events(other_future, before))
    assert set(events(folder, after)).isdisjoint(events(other_future, after))


def test_the_model_has_a_forecast_of_its_own_at_the_time(forecaster, folder):
    """One that only fell back on the last known delay would pass the tests below without being tried."""
    last_known = snapshot_at(folder, forecaster.model.artifacts, TIME).state.last_known_delay
    change = forecast_in(folder, forecaster.model)["delay"] - last_known[:, None]
    assert (np.nanmax(np.abs(change)) > 0) == (forecaster.run.model != "translation")


def test_what_happens_after_the_time_changes_no_forecast(forecaster, folder, other_future):
    np.testing.assert_equal(forecast_in(other_future, forecaster.model), forecast_in(folder, forecaster.model))


def test_it_passes_the_leak_check(forecaster):
    check = forecaster.run.leak_check
    assert (check.leaks, len(check.changed)) == ({}, 2 if forecaster.run.inputs == "paper" else 4)


def test_the_same_seed_gives_the_same_model_whatever_the_test_period_holds(forecaster, folder, other_future):
    """The second model is never saved, so this also shows that saving and loading lose nothing."""
    tier = BuiltTier(other_future, "small")
    with fit_context(other_future, Plan.make(tier, forecaster.run.model, forecaster.run.settings), "test") as shop:
        again, _ = shop.fit(tier)
    np.testing.assert_equal(forecast_in(folder, again), forecast_in(folder, forecaster.model))


def test_predict_at_a_test_snapshot_gives_the_scored_predictions_and_none_in_the_past(forecaster):
    """Scoring has all snapshots at hand at once, so a model that peeks at later ones fails here."""
    scored = pd.read_parquet(forecaster.run.predictions)
    for at in scored.ts.value_counts().index[:2]:
        given = forecaster.predict(at).sort_values(["train_id", "service_date", "event_seq"])
        wanted = scored[scored.ts == at].sort_values(["train_id", "service_date"])
        for part, column in (("delay", "predicted_delay_sec"), ("low", "low_delay_sec"), ("high", "high_delay_sec")):
            values = wanted.reindex(columns=COLUMNS[part]).to_numpy().ravel()
            np.testing.assert_allclose(given[column].dropna(), values[~np.isnan(values)], atol=0.02)
        assert (given.expected_ts >= at).all()


def test_a_saved_model_holds_its_settings_and_fingerprint_and_no_pickle(forecaster, folder):
    run = forecaster.run
    assert run.fingerprint == forecaster.model.artifacts.summary.fingerprint
    assert run.fingerprint == BuiltTier(folder, "small").artifacts.summary.fingerprint
    assert forecaster.model.settings.model_dump(mode="json") == run.settings
    assert [path.name for path in run.directory.rglob("*") if path.is_file() and holds_pickle(path)] == []


def test_pickles_are_recognized(tmp_path):
    pd.to_pickle({"a": 1}, tmp_path / "plain")
    pd.to_pickle({"a": 1}, tmp_path / "zipped.zip")
    np.save(tmp_path / "objects.npy", np.array([{}], object))
    np.savez(tmp_path / "objects.npz", np.array([{}], object))
    assert all(map(holds_pickle, tmp_path.iterdir()))


def holds_pickle(path):
    if not zipfile.is_zipfile(path):
        return is_pickle(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        return any(is_pickle(archive.read(name)) for name in archive.namelist())


def is_pickle(content):
    if content.startswith(b"\x93NUMPY"):
        return b"|O" in content.partition(b"\n")[0]
    try:
        return content.startswith(b"\x80") and bool(list(pickletools.genops(content)))
    except ValueError:
        return False
