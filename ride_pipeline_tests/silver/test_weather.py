from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.quality.audit import audit
from ride_pipeline.silver.weather import WEATHER_INDEX, WEATHER_STEP
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.tables.weather import VARIABLES, WEATHER


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "d[a]ta's")


def weather(first, last, points=(1, 2), freq="h", tz=None):
    """Every value differs from the hour before."""
    grid = pd.MultiIndex.from_product([points, pd.date_range(first, last, freq=freq, tz=tz)], names=["op_id", "time"])
    return grid.to_frame(index=False).assign(**dict.fromkeys(VARIABLES, np.arange(len(grid), dtype="float32") % 47))


def take(folder, frame, name="weather.parquet"):
    path = folder.root.parent / name
    frame.to_parquet(path) if name.endswith("parquet") else frame.to_csv(path, index=False)
    ingest_file(folder, path)


def build(folder):
    """The months that were rebuilt."""
    assert not run_step(folder, WEATHER_INDEX, WHOLE).failures
    outcomes = {month: run_step(folder, WEATHER_STEP, month) for month in WEATHER_STEP.wanted(folder)}
    assert not [failure for outcome in outcomes.values() for failure in outcome.failures]
    return [month for month, outcome in outcomes.items() if outcome.rebuilt]


def silver(folder):
    with open_catalog(folder) as db:
        return db.execute("from silver.weather order by op_id, time").df()


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_dtype=False)


@pytest.mark.parametrize("name", ["weather.parquet", "weather.csv"])
def test_a_long_file_is_taken_as_it_is(folder, name):
    take(folder, frame := weather("2024-12-31", "2025-03-01 23:00"), name)
    assert build(folder) == ["2024-12", "2025-01", "2025-02", "2025-03"]
    assert_same(silver(folder), frame)


def test_a_file_in_any_order_is_stored_by_point_and_hour(folder):
    frame = weather("2025-02-01", "2025-02-03 23:00", points=(3, 70_000))
    take(folder, frame.sample(frac=1, random_state=0))
    build(folder)
    assert_same(pd.read_parquet(folder.file(WEATHER, "2025-02")), frame)


def test_a_new_file_wins_and_rebuilds_only_its_months(folder):
    take(folder, old := weather("2025-01-31", "2025-03-01 23:00"))
    build(folder)
    new = (old.time.dt.date.astype(str) == "2025-02-28") & (old.op_id == 2)
    take(folder, old[new].assign(rain=0.5))
    assert build(folder) == ["2025-02"]
    assert_same(silver(folder), old.assign(rain=old.rain.mask(new, 0.5)))


@pytest.mark.parametrize("seed", range(2))
def test_gaps_are_filled_forward_also_across_months(folder, seed):
    rng = np.random.default_rng(seed)
    frame = weather("2025-01-29", "2025-02-03 23:00")
    inner = frame.time > "2025-01-29"
    frame[VARIABLES] = frame[VARIABLES].mask(rng.random((len(frame), 6)) < 0.05 * inner.to_numpy()[:, None])
    gone = inner & ((rng.random(len(frame)) < 0.2) | frame.time.between("2025-01-31 20:00", "2025-02-02 03:00"))
    take(folder, frame[~gone].sample(frac=1, random_state=seed))
    build(folder)
    frame.loc[gone, VARIABLES] = np.nan
    assert_same(silver(folder), frame.ffill())


def test_only_a_series_that_opens_with_a_gap_looks_ahead(folder):
    take(folder, weather("2025-02-01 02:00", "2025-02-01 23:00", [1]).assign(rain=3.0))
    build(folder)
    assert silver(folder).rain[:3].tolist() == [3, 3, 3]
    take(folder, weather("2025-01-31", "2025-01-31 23:00", [1]).assign(rain=1.0))
    assert build(folder) == ["2025-01", "2025-02"]
    assert silver(folder).rain[24:27].tolist() == [1, 1, 3]


def test_nothing_is_invented_for_a_long_hole_or_for_a_point_that_starts_later(folder):
    parts = [("01", "02", [1]), ("20", "21", [1]), ("21", "21", [2])]
    frame = pd.concat(weather(f"2025-01-{first}", f"2025-01-{last} 23:00", points) for first, last, points in parts)
    take(folder, frame)
    build(folder)
    assert_same(silver(folder), frame)


@pytest.mark.parametrize("spell", [lambda t: t, lambda t: t.dt.tz_convert("UTC"), lambda t: t.astype(str)])
@pytest.mark.parametrize(("day", "night"), [("2025-03-30", [0, 1, 1, 2, 3]), ("2025-10-26", [0, 1, 3, 4, 5])])
def test_a_day_has_24_hours_when_the_clocks_change(folder, spell, day, night):
    frame = weather(day, f"{day} 23:00", [1], tz="Europe/Brussels")
    take(folder, frame.assign(time=spell(frame.time)))
    build(folder)
    assert (len(silver(folder)), silver(folder).rain[:5].tolist()) == (24, night)


@pytest.mark.parametrize(
    ("spoil", "name"),
    [
        (lambda w: w[::-1], "weather.parquet"),
        (lambda w: w[::-1], "weather.csv"),
        (lambda w: w.assign(time=w.time.dt.tz_localize(None)), "weather.parquet"),
    ],
)
def test_the_doubled_hour_keeps_its_later_instant_or_else_its_later_row(folder, spoil, name):
    take(folder, spoil(weather("2025-10-26", "2025-10-26 23:00", [1], tz="Europe/Brussels")), name)
    build(folder)
    assert silver(folder).rain[:5].tolist() == [0, 1, 3, 4, 5]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda w: w.drop(columns="rain"), "rain"),
        (lambda w: w.assign(snowfall=np.nan), "no number in snowfall"),
        (lambda w: w.assign(op_id=w.op_id + 0.5), "row 1, op_id"),
        (lambda w: w.assign(time=w.time.mask(w.index == 6)), "row 7, time is empty"),
        (lambda w: w.assign(time=w.time + pd.Timedelta("30min")), "not a whole hour"),
        (lambda w: w.assign(time=datetime(9999, 1, 1)), "between 1940 and 2100"),
        (lambda w: w.assign(time=w.index), "time is empty or not a date"),
        (lambda w: w[:0], "no rows"),
    ],
)
def test_a_file_that_cannot_be_placed_is_refused_with_the_cause(folder, spoil, cause):
    with pytest.raises(RideError, match=cause):
        take(folder, spoil(weather("2025-01-01", "2025-01-01 23:00")))
    assert not raw_files(folder)


def test_implausible_weather_warns_and_is_published(folder):
    take(folder, weather("2025-01-01", "2025-01-01 23:00").assign(temperature_2m=280.0))
    build(folder)
    manifests = run_step(folder, WEATHER_STEP, "2025-01").manifests.values()
    assert [doubt.failing_count for manifest in manifests for doubt in manifest.verdicts if not doubt.passed] == [48]


def test_a_damaged_raw_file_fails_its_check_and_the_last_good_weather_stays(folder):
    take(folder, frame := weather("2025-01-01", "2025-01-01 23:00"))
    build(folder)
    raw_files(folder)[0].path(folder).write_bytes(b"damaged")
    assert "hash" in run_step(folder, WEATHER_INDEX, WHOLE).failures[0].description
    with pytest.raises(RideError, match=r"raw\.weather failed"):
        run_step(folder, WEATHER_STEP, "2025-01")
    assert_same(silver(folder), frame)


@pytest.mark.parametrize(
    ("spoil", "failing"),
    [
        (lambda w: w.drop(index=5), "Each day of a point has all 24 clock hours"),
        (lambda w: pd.concat([w, w[:1]]), "No (op_id, time) is there twice"),
        (lambda w: w.assign(rain=w.rain.mask(w.index == 5)), "rain is never null"),
    ],
)
def test_the_suite_finds_an_incomplete_grid(folder, spoil, failing):
    with sql.connect(folder) as db:
        db.register("planted", spoil(weather("2025-01-01", "2025-01-01 23:00")))
        typed = ", ".join(f"{column.name}::{column.type} as {column.name}" for column in WEATHER.columns)
        sql.define(db, WEATHER, f"select {typed} from planted")
        assert [verdict.description for verdict in audit(db, WEATHER) if not verdict.passed] == [failing]
