"""Tiers on unusual input."""

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.gold.datasets import graph, tabular
from ride_pipeline.gold.datasets.scaling import names
from ride_pipeline.gold.journeys import UNKNOWN
from ride_pipeline.gold.snapshots.snapshots import ALL
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build, rows


def folder_of(path, files, train="2025-03-20, 2025-03-31", test="2025-04-01, 2025-04-04", weather=False):
    folder = DataFolder(path / "data")
    folder.root.mkdir()
    tier = f"train = [{train}]\ntest = [{test}]\ntrain_snapshots = 60\ntest_snapshots = 20\n"
    tier += f"weather = {str(weather).lower()}"
    folder.settings_file.write_text(f"[tiers.t]\n{tier}")
    for file in files:
        ingest_file(folder, file)
    return folder


def changed(source, directory, change):
    table = pd.read_csv(source, dtype=str)
    change(table).to_csv(directory / source.name, index=False)
    return directory / source.name


def test_a_tier_without_weather_has_zeros_and_says_so_and_one_with_weather_asks_for_it(small_files, tmp_path):
    folder = folder_of(tmp_path, small_files[:4], train="2025-01-01, 2025-03-31")
    build(folder, "t")
    tier = BuiltTier(folder, "t")
    weather = [name.startswith("weather") for name in names(tabular.FEATURES)]
    assert not tabular.inputs(tier.test, ALL, tier.artifacts.tabular)[:, weather].any()
    assert tier.artifacts.summary.caveats == ["no weather"]
    assert tier.artifacts.summary.missing_months == ["2025-01", "2025-02"]

    folder.settings_file.write_text(folder.settings_file.read_text().replace("false", "true"))
    with pytest.raises(RideError, match=r"lacks weather .* in 2025-03, 2025-04.*weather = false"):
        build(DataFolder(folder.root), "t")
    assert BuiltTier(folder, "t").artifacts.summary == tier.artifacts.summary


def test_a_period_without_data_is_named(own_built):
    with pytest.raises(RideError, match="no final data in its training period, 2023-01-01 to 2024-12-31"):
        build(own_built, "lite")


def test_a_point_that_nobody_can_place_gives_placeholders(small_files, tmp_path):
    def to_nowhere(table):
        table.loc[table.PTCAR_NO.mode()[0] == table.PTCAR_NO, ["PTCAR_NO", "PTCAR_LG_NM_NL"]] = ["9999", "NOWHERE"]
        return table

    months = [changed(month, tmp_path, to_nowhere) for month in small_files[2:4]]
    folder = folder_of(tmp_path, [*small_files[:2], *months, small_files[4]], weather=True)
    build(folder, "t")
    tier = BuiltTier(folder, "t")
    heading_there = (tier.train.future().op_id[:, 0] == 9999) & (tier.train.past().op_id[:, 0] != 9999)
    assert heading_there.any()
    assert (tier.train.link_slots(heading_there)[:, 0] == UNKNOWN).all()
    assert np.isfinite(tabular.inputs(tier.train, ALL, tier.artifacts.tabular)).all()
    assert np.isfinite(graph.inputs(tier.train, np.arange(60), tier.artifacts.graph).station).all()


def test_a_train_that_runs_past_midnight_from_the_month_before_is_active(small_files, tmp_path):
    def last_day_overnight(table):
        last = table[table.DATDEP == "31MAR2025"].copy()
        for when in ("PLANNED_{}_ARR", "PLANNED_{}_DEP", "REAL_{}_ARR", "REAL_{}_DEP"):
            day, clock = when.format("DATE"), when.format("TIME")
            moved = pd.to_datetime(last[day] + last[clock], format="%d%b%Y%H:%M:%S") + pd.Timedelta(hours=16)
            last[day], last[clock] = moved.dt.strftime("%d%b%Y").str.upper(), moved.dt.strftime("%H:%M:%S")
        return last

    files = [*small_files[:2], changed(small_files[2], tmp_path, last_day_overnight), small_files[3]]
    folder = folder_of(tmp_path, files, train="2025-04-01, 2025-04-01", test="2025-04-02, 2025-04-04")
    build(folder, "t")
    assert rows(folder, "select min(service_date)::text from gold.journeys") == [("2025-03-31",)]


def test_the_fingerprint_follows_the_content(built, own_built):
    before = BuiltTier(built, "small")
    (own_built.root / "gold/state/small.parquet").unlink()
    assert build(own_built, "small")["gold.core", "small"].rebuilt
    opened = BuiltTier(own_built, "small")
    assert opened.artifacts.summary.fingerprint == before.artifacts.summary.fingerprint

    own_built.settings_file.write_text(own_built.settings_file.read_text() + "seed = 1\n")
    build(DataFolder(own_built.root), "small")
    assert BuiltTier(own_built, "small").artifacts.summary.fingerprint != before.artifacts.summary.fingerprint
    with pytest.raises(RideError, match="rebuilt while it was being read"):
        opened.read("test")
