from datetime import date

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import moments
from ride_pipeline.gold.tier.as_of import snapshot_at
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.per_train.inputs import WEATHER_INPUTS
from ride_pipeline.models.per_train.records import Record, checkpoints
from ride_pipeline.models.ride.graph_event import GraphEvent
from ride_pipeline.studies.per_train.graph_event import graph_event_changes
from ride_pipeline.studies.per_train.study import PerTrainStudySettings, measures, run, simulate

LEARNERS = ["RF", "KRLS", "ELM"]
DAYS = np.datetime64("2025-01-01") + np.arange(70)
QUICK = {"resamples": 2, "trees": 10, "neurons": [30], "select_every": 100}


def record(inputs, lost):
    return Record("1", np.arange(2), DAYS, inputs, np.column_stack([0 * lost, lost]))


def test_a_planted_effect_of_the_weather_is_found_only_with_weather():
    inputs = np.zeros((len(DAYS), 2, 1 + WEATHER_INPUTS))
    inputs[..., -1] = rain = np.random.default_rng(0).integers(2, size=(len(DAYS), 1))
    errors = simulate((record(inputs, 200 * rain[:, 0]), 0), DAYS[60], PerTrainStudySettings(**QUICK)).iloc[-1]
    for name in LEARNERS:
        assert errors[f"{name} WI"] < 0.2 * errors[name]


def test_each_day_is_forecast_from_the_days_before_it_alone():
    """From the first test day on the train loses 100 s, which takes three days to become its usual."""
    changed = record(np.zeros((len(DAYS), 2, 1)), np.where(np.arange(len(DAYS)) >= 60, 100, 0))
    settings = PerTrainStudySettings(**QUICK, days=5, weather=False, elm_lambdas=[1e9])
    errors = simulate((changed, 0), DAYS[60], settings).iloc[-1]
    assert (errors.translation, errors.ELM) == pytest.approx((100, 30), abs=0.01)


def test_measures_average_within_each_train_first():
    rows = [("1", 1, "A", 10), ("1", 2, "B", 40), ("1", 1, "B", 20), ("2", 1, "B", 100)]
    found = measures(pd.DataFrame(rows, columns=["train_id", "i", "checkpoint", "error"]))
    assert found["AAiC"].to_numpy().tolist() == [[1, 2, (15 + 100) / 2], [2, 1, 40]]
    assert found["AACi"].to_numpy().tolist() == [["A", 1, 10], ["B", 2, (30 + 100) / 2]]
    assert found["TAA"].error.item() == (20 + 100) / 2


def test_the_simulation_forecasts_each_stage_as_the_model_does_at_that_moment(built):
    tier, day = BuiltTier(built, "small"), date(2025, 4, 1)
    journey = tier.test.history.as_run(day, day).take(np.array([5]))
    days = np.array([day], "datetime64[D]")
    own = Record(journey.train_id[0], checkpoints(journey), days, None, None)

    ((changes,),) = graph_event_changes(tier, [own], days[0])

    snapshot = snapshot_at(built, tier.artifacts, moments(journey.observed[2]).item())
    delay = GraphEvent(ModelSettings(), tier.artifacts, 0).predict(snapshot).delay
    (row,) = np.flatnonzero(snapshot.journeys.train_id[snapshot.state.journey] == own.train_id)
    np.testing.assert_array_equal(changes[3, :4], delay[row, :4] - journey.delays()[2])


def test_study_compares_every_learner_with_and_without_weather(built):
    tier = BuiltTier(built, "small")
    findings = run(tier, PerTrainStudySettings(**QUICK, trains=2, test_days=2))
    assert list(findings.tables["TAA"]) == [
        "translation",
        "graph-event",
        *LEARNERS,
        *(f"{name} WI" for name in LEARNERS),
    ]
    assert all(table.notna().all(axis=None) for table in findings.tables.values())
    assert len(findings.data["TAAj"]) == 2

    with pytest.raises(RideError, match="Lower the setting min_days"):
        run(tier, PerTrainStudySettings(min_days=50))
