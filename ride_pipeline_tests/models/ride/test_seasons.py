from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from ride_pipeline.gold.datasets import features, tabular
from ride_pipeline.models.ride.seasons import feature_mask
from ride_pipeline_tests.models.fitting import NETWORKS, fitted

WAVES = 6


@pytest.mark.parametrize(
    ("last_day", "missing", "setting", "told"),
    [
        (date(2025, 2, 1), [], None, True),
        (date(2025, 1, 31), [], None, False),
        (date(2025, 2, 28), ["2024-05"], None, False),
        (date(2025, 5, 31), ["2024-05", "2025-07"], None, True),
        (date(2026, 2, 28), [], False, False),
        (date(2024, 3, 31), [], True, True),
    ],
)
def test_unless_set_the_time_of_year_is_told_if_training_has_every_month(tier, last_day, missing, setting, told):
    summary = replace(
        tier.artifacts.summary, train_first_day=date(2024, 3, 1), train_last_day=last_day, missing_months=missing
    )
    assert np.count_nonzero(~feature_mask(tabular.FEATURES, setting, summary)) == (0 if told else WAVES)


@pytest.mark.parametrize("name", [*NETWORKS, "xgboost"])
def test_a_model_that_is_not_told_learns_and_forecasts_without_reading_it(tier, tmp_path, monkeypatch, name):
    context, hidden = features.context, ~feature_mask(features.CONTEXT, None, tier.artifacts.summary)
    short = {"n_estimators": 2} if name == "xgboost" else {"epochs": 1}
    wanted = fitted(name, tier, tmp_path / "plain", **short).predict(tier.test).delay

    def telltale(snapshots, rows):
        answer = snapshots.targets(rows).delay[:, :1] - snapshots.state.last_known_delay[rows, None]
        return np.where(hidden, answer.astype(np.float32), context(snapshots, rows))

    monkeypatch.setattr(features, "context", telltale)
    assert np.array_equal(fitted(name, tier, tmp_path / "told", **short).predict(tier.test).delay, wanted)
