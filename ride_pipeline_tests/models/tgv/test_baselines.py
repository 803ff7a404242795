from dataclasses import replace

import numpy as np
import pytest

from ride_pipeline.models.tgv.ar2 import Ar2
from ride_pipeline.models.tgv.bayesian_network.model import BayesianNetwork
from ride_pipeline_tests.models.planted import (
    ALPHA,
    BETA,
    GAMMA,
    KNOCK_ON,
    LONE,
    assert_forecast_is_handed_on,
    at,
    knock_on_error,
)


def test_ar2_recovers_its_coefficients_and_rolls_them_forward(planted, fit):
    model = fit(Ar2)
    assert model.coefficients.loc[LONE].tolist() == pytest.approx([ALPHA, BETA, GAMMA], rel=0.03)

    snapshots = at(planted, 20_000 - 10, 20_000 + 950, 30_000 + 250)  # too little history; enough; an unseen train
    forecast = model.predict(snapshots)
    assert forecast.fallback[:, 0].tolist() == [True, False, True]
    assert forecast.delay[1, :2] == pytest.approx(snapshots.targets().delay[1, :2], abs=2)
    assert (forecast.delay[2] == 70).all()


def test_bayesian_network_recovers_the_knock_on_edge_and_its_weight(planted, fit):
    model = fit(BayesianNetwork, ridge=0.01, parents=1)
    journeys = planted.test.journeys
    node = model.graph.nodes(journeys)
    follower = journeys.first[:-1][journeys.train_id == "201"][0]
    (parent,) = model.graph.parents[node[follower + 1]]
    assert set(journeys.train_id[journeys.journey_of_event[node == parent]]) == {"101"}
    assert model.graph.weights[node[follower + 1], 0] == pytest.approx(KNOCK_ON, abs=0.01)
    assert knock_on_error(model, planted.test) < 2

    stranger = model.predict(at(planted, 30_000 + 250))
    assert stranger.fallback.all()
    assert (stranger.delay == 70).all()


def test_a_forecast_is_handed_on_where_the_earlier_train_has_not_come_yet(planted, fit):
    assert_forecast_is_handed_on(planted, fit(BayesianNetwork, ridge=0.01, parents=1))


def test_ar2_leaves_a_train_whose_fit_would_explode_to_translation(planted, fit, monkeypatch):
    journeys = planted.train.journeys
    events = journeys.train_id[journeys.journey_of_event] == LONE
    rank = np.arange(len(events)) - journeys.first[journeys.journey_of_event]
    doubling = journeys.planned + journeys.journey_of_event % 50 * 2**rank
    days = [replace(journeys, observed=np.where(events, doubling, journeys.observed))]
    monkeypatch.setattr("ride_pipeline.models.tgv.ar2.training_days", lambda *_: days)

    trains = fit(Ar2).coefficients.index

    assert LONE not in trains
    assert "200" in trains
