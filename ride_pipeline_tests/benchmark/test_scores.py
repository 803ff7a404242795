import numpy as np
import pandas as pd
import pytest

from ride_pipeline.benchmark.scores import score
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Forecast


@pytest.fixture(scope="module")
def tier(built):
    return BuiltTier(built, "small")


def test_scores_agree_with_a_plain_reckoning_from_the_evaluation_table(tier, monkeypatch):
    monkeypatch.setattr("ride_pipeline.benchmark.scores.ROWS_AT_ONCE", 50)
    table = tier.eval_table().to_pandas()
    guess = np.random.default_rng(0).normal(60, 100, (len(table), 15))
    table[[f"guess_{n}" for n in range(1, 16)]] = guess
    stubs = ["future_delay", "future_obs_ts", "guess"]
    cells = pd.wide_to_long(table.reset_index(), stubs, "index", "slot", sep="_").dropna(subset="future_delay")
    error = (cells.guess - cells.future_delay).abs()

    found = score(tier.test, Forecast(guess))

    assert (found.mae, found.rmse, found.targets) == pytest.approx((error.mean(), (error**2).mean() ** 0.5, len(error)))
    minutes = (cells.future_obs_ts - cells.ts).dt.total_seconds() / 60
    change = (cells.future_delay - cells.last_known_delay) / 60
    for bins, values in ((found.by_horizon, minutes), (found.by_delay_change, change)):
        assert sum(errors.targets for errors in bins.values()) == len(error)
        for label, errors in bins.items():
            low, high = map(float, label.replace("<", "-inf:").replace("+", ":inf").split(":"))
            within = error[values.between(low, high, inclusive="left")]
            assert errors.mae == (pytest.approx(within.mean()) if len(within) else None)


def test_trains_under_way_are_scored_apart(tier):
    started = tier.test.state.passed[:, None] > 0
    found = score(tier.test, Forecast(tier.test.targets().delay + np.where(started, 10, 50)))
    assert (found.under_way.mae, found.not_started.mae) == (10, 50)


@pytest.mark.parametrize(("low", "high", "wanted"), [(-10, 30, (1, 40, 2)), (0, 0, (1, 0, 0)), (10, 30, (0, 20, 6))])
def test_an_interval_has_its_coverage_width_and_pinball_loss(tier, low, high, wanted):
    truth = tier.test.targets().delay
    found = score(tier.test, Forecast(truth, truth + low, truth + high)).interval
    assert (found.coverage, found.width, found.pinball) == pytest.approx(wanted)
