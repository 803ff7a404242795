from datetime import date

import numpy as np
import pytest
import torch

from ride_pipeline.gold.arrays import DAY, seconds
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.flagship.feature_batch import feature_batches
from ride_pipeline.models.flagship.inputs import NetworkInputs
from ride_pipeline.models.flagship.muon import orthogonal
from ride_pipeline.models.flagship.recent_errors import RecentErrors
from ride_pipeline.models.training.prefetch import map_nest
from ride_pipeline_tests.models.fitting import fitted, mae, unfitted

AFTER_THE_STORM = date(2025, 4, 2)


@pytest.fixture(scope="module")
def model(tier, tmp_path_factory):
    return fitted("flagship", tier, tmp_path_factory.mktemp("flagship"), targets=60_000, trees=40, networks=2)


@pytest.fixture(scope="module")
def forecast(model, tier):
    return model.predict(tier.test)


def test_it_beats_the_last_known_delay(tier, forecast):
    unchanged = unfitted("translation", tier).predict(tier.test)

    assert mae(forecast.delay, tier.test) < 0.95 * mae(unchanged.delay, tier.test)


def test_the_network_and_the_trees_each_improve_on_the_first_guess(tier, model):
    (cases,) = feature_batches(tier.train.part(30, 90), [])
    waiting = np.repeat(~cases.started, cases.slots)

    network = model.module.eval()(map_nest(torch.as_tensor, NetworkInputs.of(cases))).quantiles[:, 2].detach().numpy()
    shift = model.start_trees.shift(cases, cases.guess)

    guessed = np.abs(cases.guess - cases.change)
    assert np.abs(network - cases.change).mean() < 0.95 * guessed.mean()
    assert np.abs(cases.guess + shift - cases.change)[waiting].mean() < 0.98 * guessed[waiting].mean()
    assert not shift[~waiting].any()


def test_intervals_hold_the_forecast_and_most_targets_of_calm_days(tier, forecast):
    targets = tier.test.targets()
    calm = targets.valid & (tier.test.now() >= seconds(AFTER_THE_STORM))[:, None]

    assert ((forecast.low < forecast.delay) & (forecast.delay < forecast.high))[targets.valid].all()
    assert 0.62 < ((forecast.low <= targets.delay) & (targets.delay <= forecast.high))[calm].mean() < 0.92


def test_a_loaded_model_forecasts_one_snapshot_as_it_did_among_others(tier, model, forecast, tmp_path):
    model.save(tmp_path)
    loaded = unfitted("flagship", tier, networks=2)
    loaded.load(tmp_path)

    alone = loaded.predict(tier.test.part(7, 8))

    for part in ("low", "delay", "high"):
        expected = getattr(forecast, part)[tier.test.rows_of(np.array([7]))]
        np.testing.assert_allclose(getattr(alone, part), expected, atol=0.01)


def test_a_moment_without_trains_has_no_forecasts(tier, model):
    test = tier.test
    night = Snapshots.at(test.times[:1] // DAY * DAY, test.journeys, test.network, test.weather, test.history)

    assert model.predict(night).delay.shape == (0, 15)


def test_a_killed_training_ends_as_an_undisturbed_one(tier, tmp_path):
    def kill(step, values):
        raise KeyboardInterrupt

    settings = {"epochs": 2, "targets": 1500, "networks": 2}
    with pytest.raises(KeyboardInterrupt):
        fitted("flagship", tier, tmp_path / "killed", kill, **settings)

    resumed, whole = (fitted("flagship", tier, tmp_path / name, **settings) for name in ("killed", "whole"))

    torch.testing.assert_close(resumed.module.state_dict(), whole.module.state_dict(), rtol=0, atol=0)


def test_intervals_widen_after_days_on_which_they_were_too_narrow(tier, model):
    def stretch(share):
        def forecast(features):
            low, middle, high = model._calibrated(features).T
            return np.column_stack([middle + share * (low - middle), middle, middle + share * (high - middle)])

        return RecentErrors(model.recent_errors.clock, model.recent_errors.first_day).factors(tier.test, [], forecast)

    np.testing.assert_allclose(stretch(0.5), 2 * stretch(1), rtol=1e-3)
    assert len(np.unique(stretch(1))) == len(np.unique(tier.test.times // DAY))


@pytest.mark.parametrize("shape", [(16, 40), (40, 16)])
def test_muon_steps_equally_far_in_all_directions(shape):
    matrix = torch.randn(shape, generator=torch.Generator().manual_seed(0)) * torch.linspace(1, 20, shape[1])
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)

    torch.testing.assert_close(left.T @ orthogonal(matrix) @ right.T, torch.eye(16), atol=0.35, rtol=0)
