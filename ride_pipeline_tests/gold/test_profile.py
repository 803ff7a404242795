from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import yaml

import ride_pipeline
from ride_pipeline.gold.arrays import seconds
from ride_pipeline.gold.profile import OTHER_CATEGORY, RailwayProfile
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build, rows


def test_another_railways_categories_are_features_under_their_own_names(other_built, ride, tmp_path):
    data = ride_pipeline.open_data(other_built.root)
    dataset = data.dataset("tabular", "small", "test")
    (batch,) = dataset.batches(1000)
    x = pd.DataFrame(batch.arrays["x"], columns=dataset.columns["x"])
    ride(other_built, "export", tmp_path, "--tier", "small", "--datasets", "tabular")

    express = batch.keys.train_id.str.startswith("T2")
    assert express.any()
    assert (x.train_relation_type_Express == express).all()
    assert (x.train_relation_type_Local == ~express).all()
    assert not [name for name in x if "sncb" in name or name.endswith("_IC")]
    assert data.table("gold.tabular", "small").query("array_name == 'x'").name.tolist() == list(x)
    assert yaml.safe_load(next(tmp_path.rglob("scheme.yaml")).read_text())["x_columns"] == list(x)
    assert set(data.table("gold.graph_event", "small").category) == {"Express", "Local"}


def test_a_tier_keeps_its_country_until_it_is_rebuilt(own_other_built):
    before = BuiltTier(own_other_built, "small").artifacts.summary
    own_other_built.settings_file.write_text(own_other_built.settings_file.read_text().replace('"GR"', '"CY"'))
    folder = DataFolder(own_other_built.root)

    assert BuiltTier(folder, "small").test.journeys.profile == RailwayProfile("GR", ["Express", "Local"], None)
    build(folder, "small")
    after = BuiltTier(folder, "small").artifacts.summary
    assert after.profile.country == "CY"
    assert after.fingerprint != before.fingerprint


def test_infrabels_tier_has_the_papers_profile(tier, built):
    assert tier.artifacts.summary.profile == RailwayProfile()
    assert rows(built, "select count(category) from gold.journeys") == [(0,)]


def test_a_rare_category_is_other_and_a_missing_one_is_none():
    profile, names = RailwayProfile("PL", ["IC", "SKM"]), pd.Categorical(["SKM", "S", None, "IC"])

    assert profile.category_codes(names, names).tolist() == [1, OTHER_CATEGORY, OTHER_CATEGORY - 1, 0]


@pytest.mark.parametrize(
    ("country", "days_off"),
    [("BE", [21, 26, 27]), ("IE", [26, 27]), ("EG", [24, 25, 26]), (None, [26, 27])],
)
def test_days_off_follow_the_countrys_holidays_and_weekend(country, days_off):
    days = np.arange(21, 28)  # from Monday 21 July 2025, Belgium's national day; Egypt kept its own on the 24th
    noons = seconds(np.array([datetime(2025, 7, day, 12) for day in days]))

    assert days[RailwayProfile(country).is_day_off(noons)].tolist() == days_off
