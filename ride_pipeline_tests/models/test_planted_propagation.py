"""The models of the four other papers find what was planted in a made-up railway.

Every 40 minutes a leader runs the line with a random delay. Its follower starts 22 minutes later, when the leader is
no longer active, and loses a share of that delay on its first hop. In the evening a lone train follows an AR(2) law.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from ride_pipeline.gold.arrays import seconds
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Training
from ride_pipeline.models.fcll_net.grids import OPERATIONAL
from ride_pipeline.models.fcll_net.model import FcllNet
from ride_pipeline.models.l_shaped.model import LShaped
from ride_pipeline.models.per_train.model import PerTrainElm, PerTrainForest, PerTrainKrls
from ride_pipeline.models.tgv.ar2 import Ar2
from ride_pipeline.models.tgv.bayesian_network.model import BayesianNetwork
from ride_pipeline.models.tgv.embeddings import SPECIAL_POINTS, itinerary_lengths
from ride_pipeline.models.tgv.model import Tgv
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build
from ride_pipeline_tests.toy_railway import ingest_network, ingest_trains, journey

KNOCK_ON = 0.8
ALPHA, BETA, GAMMA = 0.6, 0.3, 20
PAIRS, PERIOD, GAP, HOP = 4, 2400, 1320, 150
LONE, STRANGER = "900", "999"  # the stranger runs only on the last test day
LAST_NOON = datetime(2025, 4, 30, 12)
TIER = """
made_up = true
[tiers.planted]
train = [2025-03-01, 2025-04-24]
test = [2025-04-25, 2025-04-30]
train_snapshots = 1500
test_snapshots = 300
weather = false
"""


def run(train_id, noon, start, delays, points=(1, 2, 3, 4), hop=HOP):
    due = start + hop * np.arange(4)
    calls = zip(points, due.tolist(), (due + np.round(delays)).tolist(), strict=True)
    return journey(train_id, *((point, planned, planned, came, came) for point, planned, came in calls), noon=noon)


def day(noon, random):
    rows = []
    for pair in range(PAIRS):
        leader, own = (100 if noon == LAST_NOON else random.integers(240)), 10 + random.integers(40)
        rows += run(100 + pair, noon, pair * PERIOD, [leader] * 4)
        rows += run(200 + pair, noon, pair * PERIOD + GAP, own + KNOCK_ON * leader * np.array([0, 1, 1, 1]))
    delays = list(random.integers(300, size=2))
    for _ in range(2):
        delays.append(ALPHA * delays[-1] + BETA * delays[-2] + GAMMA)
    return rows + run(LONE, noon, 20_000, delays, points=(4, 3, 5, 1), hop=600)


@pytest.fixture(scope="module")
def tier(tmp_path_factory):
    (root := tmp_path_factory.mktemp("planted") / "data").mkdir()
    (root / "ride.toml").write_text(TIER)
    folder, random = DataFolder(root), np.random.default_rng(0)
    ingest_network(folder)
    rows = [row for back in range(61) for row in day(LAST_NOON - timedelta(days=back), random)]
    ingest_trains(folder, rows + run(STRANGER, LAST_NOON, 30_000, [70] * 4))
    build(folder, "planted")
    return BuiltTier(folder, "planted")


@pytest.fixture(scope="module")
def fit(tier, tmp_path_factory):
    def fitted(kind, **settings):
        model = kind(kind.Settings(**settings), tier.artifacts, 0)
        model.fit(Training(tier.train, None, tmp_path_factory.mktemp("checkpoints"), lambda step, values: None))
        return model

    return fitted


def at(tier, *after_noon):
    """Snapshots on the last day, when every leader is 100 s late."""
    times = seconds(LAST_NOON) + np.array(after_noon)
    history = replace(tier.test.history, until=int(times[-1]) + 86_400)
    journeys = history.journeys(LAST_NOON.date(), LAST_NOON.date())
    return Snapshots.at(times, journeys, tier.test.network, tier.test.weather, history)


def train_of(snapshots):
    return snapshots.journeys.train_id[snapshots.state.journey]


def knock_on_error(model, snapshots):
    """At the terminus, for followers that have yet to lose time. Without seeing the leader it is 48 s at best."""
    rows = np.flatnonzero(np.char.startswith(train_of(snapshots).astype(str), "2") & (snapshots.state.passed == 1))
    assert len(rows) >= 10
    return np.abs(model.predict(snapshots).delay - snapshots.targets().delay)[rows, 2].mean()


def test_ar2_recovers_its_coefficients_and_rolls_them_forward(tier, fit):
    model = fit(Ar2)
    assert model.coefficients.loc[LONE].tolist() == pytest.approx([ALPHA, BETA, GAMMA], rel=0.03)

    snapshots = at(tier, 20_000 - 10, 20_000 + 950, 30_000 + 250)  # too little history; enough; an unseen train
    forecast = model.predict(snapshots)
    assert forecast.fallback[:, 0].tolist() == [True, False, True]
    assert forecast.delay[1, :2] == pytest.approx(snapshots.targets().delay[1, :2], abs=2)
    assert (forecast.delay[2] == 70).all()


def test_bayesian_network_recovers_the_knock_on_edge_and_its_weight(tier, fit):
    model = fit(BayesianNetwork, ridge=0.01, parents=1)
    journeys = tier.test.journeys
    node = model.graph.nodes(journeys)
    follower = journeys.first[:-1][journeys.train_id == "201"][0]
    (parent,) = model.graph.parents[node[follower + 1]]
    assert set(journeys.train_id[journeys.journey_of_event[node == parent]]) == {"101"}
    assert model.graph.weights[node[follower + 1], 0] == pytest.approx(KNOCK_ON, abs=0.01)
    assert knock_on_error(model, tier.test) < 2

    stranger = model.predict(at(tier, 30_000 + 250))
    assert stranger.fallback.all()
    assert (stranger.delay == 70).all()


def leader_leaves_at(snapshots, *delays):
    """The same snapshots, with other delays for the first leader."""
    journeys = snapshots.journeys
    events, observed = journeys.train_id[journeys.journey_of_event] == "100", journeys.observed.copy()
    observed[events] = journeys.planned[events] + delays
    changed = replace(journeys, observed=observed)
    return Snapshots.at(snapshots.times, changed, snapshots.network, snapshots.weather, snapshots.history)


@pytest.mark.parametrize(
    ("kind", "settings"), [(BayesianNetwork, {"ridge": 0.01, "parents": 1}), (LShaped, {"p": 1, "q": 1})]
)
def test_a_forecast_is_handed_on_where_the_earlier_train_has_not_come_yet(tier, fit, kind, settings):
    late = leader_leaves_at(at(tier, GAP - 60), 1200, 5000, 5000, 5000)  # only its departure is known by then
    (follower,) = fit(kind, **settings).predict(late).delay[train_of(late) == "200"]
    assert follower[1] - follower[0] == pytest.approx(KNOCK_ON * 1200, rel=0.03)


def test_l_shaped_finds_the_period_and_the_coefficients_of_each_place_in_the_pattern(tier, fit):
    model = fit(LShaped, p=1, q=1)
    table = model.coefficients.query("op_id == 2").set_index("phase")
    assert set(table.period) == {PERIOD}
    follower = table.loc[(seconds(LAST_NOON) + GAP + HOP) % PERIOD]
    assert [follower.earlier_train_1, follower.earlier_event_1] == pytest.approx([KNOCK_ON, 1], abs=0.01)
    assert knock_on_error(model, tier.test) < 2


def test_l_shaped_falls_back_where_it_has_too_few_rows(tier, fit):
    snapshots = at(tier, GAP + 100, 20_000 + 950)
    forecast = fit(LShaped, p=1, q=1, rows_per_coefficient=30).predict(snapshots)
    assert forecast.fallback[:, 0].tolist() == [False, True]
    assert (forecast.delay[1] == snapshots.state.last_known_delay[1]).all()


@pytest.mark.parametrize("kind", [PerTrainForest, PerTrainKrls, PerTrainElm])
def test_per_train_models_learn_the_knock_on_and_leave_an_unseen_train_to_translation(tier, fit, kind):
    model = fit(kind)
    assert knock_on_error(model, tier.test) < 24
    stranger = model.predict(at(tier, 30_000 + 250))
    assert stranger.fallback.all()
    assert (stranger.delay == 70).all()


TGV = {"width": 32, "feed_forward": 32, "past_events": 4, "future_events": 4, "pretraining_steps": 150, "lr": 6e-3}


@pytest.fixture(scope="module")
def tgv(fit):
    return fit(Tgv, **TGV, epochs=10, arrived_minutes=20, arrived_share=1)


def test_tgv_learns_the_knock_on_from_a_train_that_has_arrived(tier, tgv):
    assert knock_on_error(tgv, tier.test) < 24


def test_tgv_has_tokens_for_trains_lately_arrived_and_about_to_leave(tier, tgv):
    # Leader 100 arrives at 550, and leader 101 is to leave at 2400.
    snapshots = at(tier, 1679, 1680, 1749, 1750)
    attention = tgv.attention(snapshots, np.flatnonzero(train_of(snapshots) == "200"))
    others = attention[attention.other_train_id != "200"].groupby("ts").other_train_id.agg(sorted).tolist()
    assert others == [["100"], ["100", "101"], ["100", "101"], ["101"]]
    assert attention.groupby("other_train_id").other_is.first().tolist() == ["arrived", "leaving", "running"]
    assert attention.groupby("ts").weight.sum().tolist() == pytest.approx([1] * 4)


def test_tgv_embeds_points_by_running_time_and_trains_by_itinerary(tier, tgv, fit):
    pairs, lengths = itinerary_lengths(tier.train.journeys, np.arange(1, 6))
    assert lengths[pairs.tolist().index([1, 3])] == pytest.approx([2 * HOP / 60, 2])  # from point 2 to point 4
    assert len(tgv.module.points) == SPECIAL_POINTS + 5

    frozen = fit(Tgv, **TGV, epochs=1, batch_size=2000, tune_train_embeddings=False)
    table = frozen.module.trains.weight[1:].numpy()
    from_first = np.linalg.norm(table - table[0], axis=1)
    assert frozen.vocabulary.trains[-1] == LONE
    assert from_first[-1] > 3 * from_first[:-1].max()


def test_tgv_forecasts_nothing_in_the_past(tier, fit):
    model = fit(Tgv, **TGV | {"pretraining_steps": 1}, epochs=1, batch_size=2000, scaling="log")
    model.module.changes[0] = -10_000
    future = tier.test.future()
    assert (model.predict(tier.test).delay + future.planned_in)[future.real] == pytest.approx(0)


@pytest.fixture(scope="module")
def fcll(fit):
    return fit(FcllNet, epochs=10, batch_size=64, lstm_units=16, trains=3, stations=2, lr=1e-2)


def test_fcll_net_learns_the_knock_on_from_the_preceding_train(tier, fcll):
    assert knock_on_error(fcll, tier.test) < 24


def test_fcll_net_grid_holds_the_preceding_trains_and_the_way_to_the_target(tier, fcll):
    snapshots = at(tier, GAP + 300)  # the first follower has passed point 2, and only its leader has gone before it
    grids = fcll.examples(snapshots.with_traffic()).unscaled(np.arange(1)).operational
    value = {feature.name: grids[..., number] for number, feature in enumerate(OPERATIONAL)}
    delay = snapshots.state.last_known_delay[0]
    assert value["arrival_delay"][0].tolist() == [[0, 0], [100, 100], [delay - 80, delay]]
    assert value["happened"][0, :, -1].tolist() == [0, 3, 3]
    assert value["interval"][0, -1, -1] == GAP + delay - 100
    assert value["planned_interval"][0, -1, -1] == GAP
    assert value["planned_running_time"][:, -1].tolist() == [[HOP, HOP], [HOP, 2 * HOP]]  # one step, and two


def test_fcll_net_counts_a_preceding_train_only_once_it_has_come(tier, fcll):
    def leader_seen(leaves):
        late = leader_leaves_at(at(tier, GAP - 60), leaves)
        return (
            fcll.examples(late.with_traffic())
            .unscaled(np.flatnonzero(train_of(late) == "200"))
            .operational[0, -2]
            .any()
        )

    assert leader_seen(GAP - 60)
    assert not leader_seen(GAP - 59)  # it will still leave before the follower, but nobody knows that yet
