from dataclasses import fields
from datetime import datetime

import numpy as np
import pytest

from ride_pipeline.gold.arrays import DAY, HOUR, moments, seconds
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.tier.as_of import snapshot_at
from ride_pipeline.models.flagship.feature_batch import FeatureBatch, feature_batches, sampled_feature_batches
from ride_pipeline.models.flagship.feature_table import FAMILIES
from ride_pipeline.models.flagship.past_traffic import OLDEST_SEC, OwnRuns


@pytest.fixture(scope="module")
def cases(tier):
    return FeatureBatch.joined(list(feature_batches(tier.test, [])))


@pytest.mark.parametrize("number", [0, 11, 22])
def test_features_are_those_of_the_moment_alone_when_nothing_later_is_known(built, tier, cases, number):
    among_others = cases.snapshot(number)

    (alone,) = feature_batches(snapshot_at(built, tier.artifacts, moments(among_others.now[0]).item()), [])

    assert np.isnan(alone.change).all()
    for name in {column.name for column in fields(FeatureBatch)} - {"row", "change"}:
        np.testing.assert_array_equal(getattr(alone, name), getattr(among_others, name), name)


def test_the_targets_are_the_benchmarks(tier, cases):
    targets = tier.test.targets()

    change = targets.delay - tier.test.state.last_known_delay[:, None]

    np.testing.assert_array_equal(cases.change, change[targets.valid])
    np.testing.assert_array_equal(np.repeat(cases.row, cases.slots), np.nonzero(targets.valid)[0])


def test_trains_are_linked_only_to_those_of_their_own_snapshot(cases):
    now = np.repeat(cases.now, cases.slots)

    assert cases.links.any(axis=0)[:3].all()
    assert (now[np.arange(len(now))[:, None] + cases.links] == now[:, None]).all()


def test_drawn_snapshots_are_new_ones_within_the_period(tier):
    given = tier.train.part(20, 60)

    drawn = FeatureBatch.joined(list(sampled_feature_batches(given, [], 5000, np.random.default_rng(0))))

    assert given.times[0] <= drawn.now.min() < drawn.now.max() <= given.times[-1]
    assert np.isin(np.unique(drawn.now), given.times).mean() < 0.1
    assert 3000 < len(drawn.change) < 7000


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_can_be_left_out(tier, cases, family):
    (fewer,) = feature_batches(tier.test.part(0, 3), [family])

    if family == "names":
        assert not fewer.row_keys.any()
        assert not fewer.slot_keys.any()
    else:
        widths = [found.row_features.shape[1] + found.slot_features.shape[1] for found in (fewer, cases)]
        assert widths[0] < widths[1]


def test_own_runs_reach_across_a_gap_in_the_data_but_not_for_ever(built, tier):
    def since(now):
        runs = OwnRuns(
            History(built, now, tier.artifacts.summary.profile), np.array([now]), np.unique(tier.test.journeys.train_id)
        )
        return runs.since(np.array([now]), 3)[0], len(runs.events.planned)

    june = seconds(datetime(2025, 6, 1))

    first_day, events = since(june + 8 * HOUR)

    assert first_day == seconds(datetime(2025, 4, 2))
    assert events > 0
    assert since(june + OLDEST_SEC + DAY) == (june + OLDEST_SEC + DAY, 0)
