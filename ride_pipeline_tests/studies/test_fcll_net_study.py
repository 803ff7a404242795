import re

import numpy as np
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.fcll_net.grids import NON_OPERATIONAL, OPERATIONAL, Inputs
from ride_pipeline.models.fcll_net.network import FcllSettings
from ride_pipeline.studies.fcll_net import metrics
from ride_pipeline.studies.fcll_net.arrivals import Arrivals
from ride_pipeline.studies.fcll_net.baselines import BASELINES, Budget
from ride_pipeline.studies.fcll_net.networks import VARIANTS, predicted_changes
from ride_pipeline.studies.fcll_net.study import Settings, run


@pytest.fixture(scope="module")
def tier(built):
    return BuiltTier(built, "small")


def test_errors_are_split_by_the_observed_delay():
    delay = np.array([3.9, 4, 30, 40])
    found = metrics.scores(np.zeros(4), delay, delay + np.array([50, 1, -3, 8]))
    assert (found["short_mae_min"], found["short_mape_pct"]) == pytest.approx((2, 17.5))
    assert (found["long_mae_min"], found["long_mape_pct"]) == pytest.approx((8, 20))
    assert np.isnan(found["jump_auc"])  # all four are jumps


def test_jumps_are_changes_of_over_a_minute_either_way():
    current, delay = np.array([61 / 60, 40, 0, 9]), np.array([121 / 60, 40, 5, 7])
    predicted = current + np.array([0.8, 0.2, 6, -0.5])
    assert metrics.jumps(current, delay).tolist() == [False, False, True, True]
    assert metrics.scores(current, delay, predicted)["jump_auc"] == 0.75
    curve = metrics.roc(current, delay, predicted)
    assert np.trapezoid(curve.true_positive_rate, curve.false_positive_rate) == pytest.approx(0.75, abs=0.01)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", BASELINES)
def test_each_baseline_recovers_planted_coefficients(name):
    x = np.random.default_rng(0).normal(size=(2000, 4)).astype(np.float32)
    y = x @ np.array([2, -1, 0, 0], np.float32)
    predict = BASELINES[name](x[200:], y[200:], Budget(seed=0, epochs=8, trees=20, slow_cases=700)).predict
    assert np.abs(predict(x[:200]) - y[:200]).mean() < 0.4 * np.abs(y).mean()


@pytest.mark.parametrize("changes", VARIANTS.values())
def test_each_variant_recovers_a_planted_knock_on(tier, changes):
    def arrivals(count, seed):
        grid = np.zeros((count, 2, 2, len(OPERATIONAL)), np.float32)
        grid[..., 0] = np.random.default_rng(seed).normal(size=(count, 2, 2))
        inputs = Inputs(grid, np.zeros((count, 2, len(NON_OPERATIONAL)), np.float32))
        return Arrivals(inputs, np.ones(count), np.zeros(count), 0.8 * grid[:, 0, 0, 0], np.zeros(count))

    settings = FcllSettings(**changes, trains=2, stations=2, lstm_units=8, epochs=3, batch_size=64, lr=0.03)
    test = arrivals(200, seed=1)
    assert np.abs(predicted_changes(tier, settings, 0, arrivals(2000, seed=0), test) - test.change).mean() < 0.15


def test_study_gives_a_table_for_each_step_with_every_method(tier):
    findings = run(tier, Settings(steps=(3, 1), train_cases=300, test_cases=400, slow_cases=100, epochs=1, trees=2))
    assert list(findings.tables)[:2] == ["1 station ahead", "3 stations ahead"]
    near, far, stations = (table.set_index(table.columns[0]) for table in findings.tables.values())
    assert list(stations) == ["cases", *near.index]
    assert stations.cases.is_monotonic_decreasing
    assert findings.data["by_station"].cases.sum() == sum(
        map(int, re.findall(r"(\d+) (?:short|long)", findings.notes[1]))
    )
    assert "SVR's penalty is" in findings.notes[0]
    assert list(near.index) == [*VARIANTS, *BASELINES, "translation"]
    assert near[["short_mae_min", "short_mape_pct", "jump_auc"]].notna().all(axis=None)
    assert near.jump_auc["translation"] == 0.5
    assert far.short_mae_min["translation"] > near.short_mae_min["translation"]
    assert len(findings.data["roc"].groupby(["steps", "model"])) == 22


def test_a_step_beyond_every_journey_is_refused(tier):
    with pytest.raises(RideError, match="too few trains go 90 stations on"):
        run(tier, Settings(steps=(90,)))
