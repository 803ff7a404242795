from dataclasses import fields

import numpy as np
import pytest

from ride_pipeline.models.flagship.calibration import Calibration
from ride_pipeline.models.flagship.feature_batch import FeatureBatch

COUNT = 40_000
RANDOM = np.random.default_rng(0)


def targets(change, started=None, delay=0):
    """Trains that are `delay` late, each with one event ahead."""
    given = {
        "change": change,
        "slots": np.ones(len(change), int),
        "started": np.ones(len(change), bool) if started is None else started,
        "anchors": np.full((len(change), 1), -delay),
    }
    return FeatureBatch(**{column.name: given.get(column.name) for column in fields(FeatureBatch)})


def test_a_tenth_is_left_beyond_each_end_for_both_kinds_of_train():
    started, spread = RANDOM.random(COUNT) < 0.5, RANDOM.uniform(100, 500, COUNT)
    truth = spread * np.where(started, RANDOM.normal(0, 0.3, COUNT), RANDOM.exponential(9, COUNT) - 6)
    quantiles = spread[:, None] * [-1, 0, 1]

    fitted = Calibration.fit(quantiles[::2], targets(truth[::2], started[::2]))

    low, _, high = fitted.apply(quantiles, targets(truth, started)).T
    for beyond in (truth < low, truth > high):
        for group in (started, ~started):
            assert beyond[1::2][group[1::2]].mean() == pytest.approx(0.1, abs=0.015)


def test_delays_in_whole_minutes_get_forecasts_in_whole_minutes_and_still_80_percent():
    middle = RANDOM.uniform(0, 300, COUNT)
    cases = targets(60 * np.round((middle + RANDOM.normal(0, 50, COUNT) + 25) / 60) - 25, delay=25)
    quantiles = middle[:, None] + RANDOM.uniform(40, 90, (COUNT, 1)) * [-1, 0, 1]

    low, forecast, high = Calibration.fit(quantiles, cases).apply(quantiles, cases).T

    assert np.isin((forecast + 25) % 60, (0, 25)).all()
    assert ((low <= cases.change) & (cases.change <= high)).mean() == pytest.approx(0.8, abs=0.005)


def test_no_change_is_forecast_exactly_where_it_is_the_median_and_other_data_is_not_rounded():
    steady = RANDOM.random(COUNT) < 0.5
    middle = np.where(steady, RANDOM.uniform(-3, 3, COUNT), RANDOM.uniform(40, 300, COUNT))
    cases, quantiles = targets(np.where(steady, 0, middle), delay=500), middle[:, None] + [-9, 0, 9]

    forecast = Calibration.fit(quantiles, cases).apply(quantiles, cases)[:, 1]

    np.testing.assert_array_equal(forecast, cases.change)


def test_too_few_targets_leave_the_intervals_as_they_are():
    assert (Calibration.fit(np.array([[-1.0, 0, 1]]), targets(np.array([500.0]))).factors == 1).all()
