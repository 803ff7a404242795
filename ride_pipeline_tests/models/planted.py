"""A made-up railway with planted effects, for the models of the four other papers to find.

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


def build_planted(root):
    root.mkdir()
    (root / "ride.toml").write_text(TIER)
    folder, random = DataFolder(root), np.random.default_rng(0)
    ingest_network(folder)
    rows = [row for back in range(61) for row in day(LAST_NOON - timedelta(days=back), random)]
    ingest_trains(folder, rows + run(STRANGER, LAST_NOON, 30_000, [70] * 4))
    build(folder, "planted")
    return BuiltTier(folder, "planted")


def at(tier, *after_noon):
    """Snapshots on the last day, when every leader is 100 s late."""
    times = seconds(LAST_NOON) + np.array(after_noon)
    history = replace(tier.test.history, until=int(times[-1]) + 86_400)
    journeys = history.as_run(LAST_NOON.date(), LAST_NOON.date())
    return Snapshots.at(times, journeys, tier.test.network, tier.test.weather, history)


def train_of(snapshots):
    return snapshots.journeys.train_id[snapshots.state.journey]


def knock_on_error(model, snapshots):
    """At the terminus, for followers that have yet to lose time. Without seeing the leader it is 48 s at best."""
    rows = np.flatnonzero(np.char.startswith(train_of(snapshots).astype(str), "2") & (snapshots.state.passed == 1))
    assert len(rows) >= 10
    return np.abs(model.predict(snapshots).delay - snapshots.targets().delay)[rows, 2].mean()


def leader_leaves_at(snapshots, *delays):
    """The same snapshots, with other delays for the first leader."""
    journeys = snapshots.journeys
    events, observed = journeys.train_id[journeys.journey_of_event] == "100", journeys.observed.copy()
    observed[events] = journeys.planned[events] + delays
    changed = replace(journeys, observed=observed)
    return Snapshots.at(snapshots.times, changed, snapshots.network, snapshots.weather, snapshots.history)


def assert_forecast_is_handed_on(planted, model):
    late = leader_leaves_at(at(planted, GAP - 60), 1200, 5000, 5000, 5000)  # only its departure is known by then
    (follower,) = model.predict(late).delay[train_of(late) == "200"]
    assert follower[1] - follower[0] == pytest.approx(KNOCK_ON * 1200, rel=0.03)
