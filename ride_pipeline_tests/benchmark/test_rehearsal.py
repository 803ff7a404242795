import numpy as np
import pytest

from ride_pipeline.benchmark.predictions import clipped_forecast, forecast_test_split
from ride_pipeline.benchmark.runs import list_runs
from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.ride.graph_event import GraphEvent
from ride_pipeline.models.ride.mlp import Mlp
from ride_pipeline.runtime import progress
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS


@pytest.mark.parametrize(("model", "cut"), [("mlp", "Blocks of test days: 1 of"), ("xgboost", "Rounds: 1 of 5")])
def test_a_rehearsal_goes_through_every_stage_and_keeps_nothing(own_built, ride, monkeypatch, model, cut):
    monkeypatch.setattr(Mlp, "days_at_once", 2)
    settings = [f"--set={assignment}" for assignment in assignments(SMALL_SETTINGS[model])]

    shown = ride(own_built, "train", model, "--tier", "small", "--rehearse", 0, *settings).stdout

    assert all(text in shown for text in (cut, "fitting", "scoring", "the leak check", "no score"))
    assert "MAE" not in shown
    assert not list_runs(own_built, "small")
    assert not [path for name in ("training", "scratch") for path in (own_built.state / name).glob("rehearsal*/*")]


def test_forecasting_in_blocks_of_days_changes_no_forecast(built, monkeypatch):
    tier = BuiltTier(built, "small")
    monkeypatch.setattr(GraphEvent, "days_at_once", 1)
    model = GraphEvent(GraphEvent.Settings(), tier.artifacts, 0)

    np.testing.assert_array_equal(forecast_test_split(model, tier).delay, clipped_forecast(model, tier.test).delay)


def test_a_run_shows_its_progress_in_the_log_and_in_dagster(own_built, ride, monkeypatch):
    monkeypatch.setattr(progress, "LOG_EVERY_SEC", 1e-9)

    shown = ride(own_built, "train", "translation", "--tier", "small").stderr

    with open_instance(own_built) as instance:
        logged = [entry.user_message for run in instance.get_runs(limit=2) for entry in instance.all_logs(run.run_id)]
    for lines in (shown.splitlines(), logged):
        assert sum(line.startswith("Leak check: 1 of 1 in") for line in lines) == 1
