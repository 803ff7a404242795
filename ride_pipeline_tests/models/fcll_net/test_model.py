import numpy as np
import pytest

from ride_pipeline.models.fcll_net.grids import OPERATIONAL
from ride_pipeline.models.fcll_net.model import FcllNet
from ride_pipeline_tests.models.planted import (
    GAP,
    HOP,
    at,
    knock_on_error,
    leader_leaves_at,
    train_of,
)


@pytest.fixture(scope="module")
def fcll(fit):
    return fit(FcllNet, epochs=10, batch_size=64, lstm_units=16, trains=3, stations=2, lr=1e-2)


def test_fcll_net_learns_the_knock_on_from_the_preceding_train(planted, fcll):
    assert knock_on_error(fcll, planted.test) < 24


def test_fcll_net_grid_holds_the_preceding_trains_and_the_way_to_the_target(planted, fcll):
    snapshots = at(planted, GAP + 300)  # the first follower has passed point 2, and only its leader has gone before it
    grids = fcll.examples(snapshots.with_traffic()).unscaled(np.arange(1)).operational
    value = {feature.name: grids[..., number] for number, feature in enumerate(OPERATIONAL)}
    delay = snapshots.state.last_known_delay[0]
    assert value["arrival_delay"][0].tolist() == [[0, 0], [100, 100], [delay - 80, delay]]
    assert value["happened"][0, :, -1].tolist() == [0, 3, 3]
    assert value["interval"][0, -1, -1] == GAP + delay - 100
    assert value["planned_interval"][0, -1, -1] == GAP
    assert value["planned_running_time"][:, -1].tolist() == [[HOP, HOP], [HOP, 2 * HOP]]  # one step, and two


def test_fcll_net_counts_a_preceding_train_only_once_it_has_come(planted, fcll):
    def leader_seen(leaves):
        late = leader_leaves_at(at(planted, GAP - 60), leaves)
        return (
            fcll.examples(late.with_traffic())
            .unscaled(np.flatnonzero(train_of(late) == "200"))
            .operational[0, -2]
            .any()
        )

    assert leader_seen(GAP - 60)
    assert not leader_seen(GAP - 59)  # it will still leave before the follower, but nobody knows that yet
