import json
from dataclasses import replace

import numpy as np
import pytest

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.models.base import Training
from ride_pipeline.models.ride import boosted_trees
from ride_pipeline.models.ride.boosted_trees import SlotRows, Xgboost
from ride_pipeline_tests.models.fitting import fitted, mae, unfitted


def columns(booster):
    return json.loads(booster.attributes()["columns"])


@pytest.mark.parametrize("cache_bytes", [0, 300_000, 1 << 30])
def test_a_slot_gets_exactly_its_valid_rows_however_few_are_kept(tier, monkeypatch, cache_bytes):
    monkeypatch.setattr(boosted_trees, "CACHE_BYTES", cache_bytes)
    rows = SlotRows(tier.train, tier.artifacts.tabular)
    features = tabular.inputs(tier.train, slice(None), tier.artifacts.tabular)
    targets, valid = tabular.targets(tier.train, slice(None), tier.artifacts.tabular)
    for slot in (0, 5, 0):
        found = np.vstack([np.column_stack(batch) for batch in rows.batches(slot)])
        wanted = np.column_stack([features, targets[:, slot]])[valid[:, slot]]
        assert sorted(found.tolist()) == sorted(wanted.tolist())
    assert sum(features.nbytes for features, _ in rows._cache.values()) <= cache_bytes


@pytest.fixture
def one_slot(tier, monkeypatch):
    monkeypatch.setattr(boosted_trees, "MIN_ROWS", tier.train.targets().valid[:, 0].sum())


@pytest.mark.usefixtures("one_slot")
@pytest.mark.parametrize("tier_name", PAPER_TIERS)
def test_the_papers_settings_reach_xgboost(tier, tmp_path, monkeypatch, tier_name):
    preset, boost, used = Xgboost.presets[tier_name], Xgboost._boost, {}

    def watched(*arguments):
        booster = boost(*arguments)
        used.update(json.loads(booster.save_config())["learner"]["gradient_booster"]["tree_train_param"])
        return booster

    monkeypatch.setattr(Xgboost, "_boost", watched)
    fitted("xgboost", tier, tmp_path, **preset | {"n_estimators": 1, "threads": 1})
    for name in ("max_depth", "learning_rate", "colsample_bytree", "min_child_weight", "reg_alpha", "reg_lambda"):
        assert float(used[name]) == pytest.approx(preset[name])


@pytest.mark.usefixtures("one_slot")
def test_constant_columns_are_dropped_and_max_features_keeps_that_many(tier, tmp_path):
    features = np.vstack([features for features, _ in SlotRows(tier.train, tier.artifacts.tabular).batches(0)])
    varying = np.flatnonzero(np.ptp(features, axis=0) > 0).tolist()
    assert columns(fitted("xgboost", tier, tmp_path, n_estimators=1, time_of_year=True).boosters[0]) == varying
    best = columns(fitted("xgboost", tier, tmp_path, n_estimators=1, max_features=7).boosters[0])
    assert len(best) == 7
    assert set(best) < set(varying)


def test_slots_with_too_few_targets_repeat_the_last_one_that_has_enough(tier, tmp_path, monkeypatch):
    monkeypatch.setattr(boosted_trees, "MIN_ROWS", tier.train.targets().valid[:, 2].sum())
    model = fitted("xgboost", tier, tmp_path)
    delay = model.predict(tier.test).delay[tier.test.future().real[:, 5]]
    assert len(model.boosters) == 3
    assert np.array_equal(delay[:, 5], delay[:, 2])
    assert not np.array_equal(delay[:, 2], delay[:, 1])


def test_with_hardly_any_rows_it_is_translation(tier, tmp_path):
    model = unfitted("xgboost", tier)
    model.fit(Training(tier.train.part(0, 1), None, tmp_path, print))
    model.save(tmp_path)
    model.load(tmp_path)
    forecast = model.predict(tier.test)
    assert (forecast.delay == tier.test.state.last_known_delay[:, None]).all()
    assert forecast.fallback.all()


def test_a_killed_training_keeps_its_finished_regressors(tier, tmp_path, monkeypatch):
    wanted = fitted("xgboost", tier, tmp_path / "undisturbed", subsample=0.7).predict(tier.test).delay
    boost, slots = Xgboost._boost, []

    def killed_once(model, rows, held_out, slot, *others):
        slots.append(slot)
        if slots == [0, 1, 2]:
            raise KeyboardInterrupt
        return boost(model, rows, held_out, slot, *others)

    monkeypatch.setattr(Xgboost, "_boost", killed_once)
    with pytest.raises(KeyboardInterrupt):
        fitted("xgboost", tier, tmp_path / "killed", subsample=0.7)
    assert np.array_equal(fitted("xgboost", tier, tmp_path / "killed", subsample=0.7).predict(tier.test).delay, wanted)
    assert slots[:5] == [0, 1, 2, 2, 3]


def test_a_matrix_paged_from_disk_and_regressors_loaded_singly_forecast_as_well(tier, tmp_path, monkeypatch):
    def error(model):
        return mae(model.predict(tier.test).delay, tier.test)

    in_memory = error(fitted("xgboost", tier, tmp_path / "memory", n_estimators=3))
    monkeypatch.setattr(boosted_trees, "IN_MEMORY_BYTES", 0)
    paged = fitted("xgboost", tier, tmp_path / "paged", n_estimators=3)

    assert not paged.boosters.in_memory
    assert error(paged) == pytest.approx(in_memory, rel=0.01)
    assert {path.suffix for path in (tmp_path / "paged").rglob("*") if path.is_file()} == {".ubj"}


def test_with_validation_it_stops_early_and_chooses_the_rounds(tier, tmp_path):
    model = unfitted("xgboost", tier, n_estimators=300, patience=2)
    training = Training(tier.train, None, tmp_path, lambda step, values: None)
    model.fit(replace(training, validation=tier.test))
    rounds = [booster.num_boosted_rounds() for booster in model.boosters]
    assert min(rounds) <= model.chosen_settings()["n_estimators"] <= max(rounds) < 300
