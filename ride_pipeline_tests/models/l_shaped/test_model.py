import pytest

from ride_pipeline.gold.arrays import seconds
from ride_pipeline.models.l_shaped.model import LShaped
from ride_pipeline_tests.models.planted import (
    GAP,
    HOP,
    KNOCK_ON,
    LAST_NOON,
    PERIOD,
    assert_forecast_is_handed_on,
    at,
    knock_on_error,
)


def test_l_shaped_finds_the_period_and_the_coefficients_of_each_place_in_the_pattern(planted, fit):
    model = fit(LShaped, p=1, q=1)
    table = model.coefficients.query("op_id == 2").set_index("phase")
    assert set(table.period) == {PERIOD}
    follower = table.loc[(seconds(LAST_NOON) + GAP + HOP) % PERIOD]
    assert [follower.earlier_train_1, follower.earlier_event_1] == pytest.approx([KNOCK_ON, 1], abs=0.01)
    assert knock_on_error(model, planted.test) < 2


def test_l_shaped_falls_back_where_it_has_too_few_rows(planted, fit):
    snapshots = at(planted, GAP + 100, 20_000 + 950)
    forecast = fit(LShaped, p=1, q=1, rows_per_coefficient=30).predict(snapshots)
    assert forecast.fallback[:, 0].tolist() == [False, True]
    assert (forecast.delay[1] == snapshots.state.last_known_delay[1]).all()


def test_a_forecast_is_handed_on_where_the_earlier_train_has_not_come_yet(planted, fit):
    assert_forecast_is_handed_on(planted, fit(LShaped, p=1, q=1))
