from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, day_of
from ride_pipeline.models.base import ModelSettings, Training, predict_with_traffic
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.models.training.days import latest_with_traffic, training_days


def names(journeys):
    return list(zip(journeys.train_id, journeys.service_date.tolist(), strict=True))


def training(snapshots):
    return Training(snapshots, None, None, None)


def test_traffic_adds_every_other_train_and_leaves_the_rows_as_they_were(tier):
    snapshots = tier.test.part(0, 3)  # just after the turn of the month
    whole = snapshots.with_traffic()
    assert whole.keys() == snapshots.keys()
    assert (whole.targets().delay == snapshots.targets().delay).all()
    assert (whole.link_slots() == snapshots.link_slots()).all()

    journeys = whole.journeys
    silver = snapshots.history.journeys(journeys.service_date.min().item(), journeys.service_date.max().item())
    assert names(journeys) == names(silver)
    assert len(journeys) > len(np.unique(snapshots.state.journey))


def test_a_tiers_own_journey_outlives_a_change_to_silver(tier):
    own = replace(tier.test, journeys=replace(tier.test.journeys, planned=tier.test.journeys.planned - 7))
    assert (own.with_traffic().future().planned_in == tier.test.future().planned_in - 7).all()


def test_blocks_hold_each_row_once_and_in_order(tier):
    assert len(list(tier.train.traffic_blocks())) > 1
    translation = Translation(ModelSettings(), tier.artifacts, 0)
    forecast = predict_with_traffic(translation.predict, tier.train)
    assert (forecast.delay == translation.predict(tier.train).delay).all()
    assert not forecast.fallback.any()


def test_only_the_latest_days_are_learned_from_and_nothing_after_the_last_snapshot(tier):
    snapshots = tier.train.part(0, 60)
    latest = latest_with_traffic(training(snapshots), 2).snapshots
    assert np.unique(latest.times // DAY).tolist() == np.unique(snapshots.times // DAY)[-2:].tolist()

    (month,) = training_days(training(snapshots), tier.artifacts, 2)
    assert np.unique(month.service_date).astype(int).tolist() == [snapshots.times[-1] // DAY - back for back in (1, 0)]
    assert (month.observed == month.as_of(snapshots.times[-1]).observed).all()


def test_a_network_learns_from_no_more_days_than_its_memory_allows(tier, monkeypatch):
    day = tier.train.times[-1] // DAY
    two_days = tier.train.history.as_run(day_of((day - 1) * DAY), day_of(day * DAY))

    for most, count in ((len(two_days.op_id), 2), (len(two_days.op_id) - 1, 1), (0, 1)):
        monkeypatch.setattr("ride_pipeline.models.training.days.MOST_EVENTS", most)
        assert len(np.unique(latest_with_traffic(training(tier.train), 365).snapshots.times // DAY)) == count


def test_a_training_period_that_silver_no_longer_has_is_refused(tier):
    emptied = replace(tier.train, history=replace(tier.train.history, until=0))
    with pytest.raises(RideError, match="Silver has no trains from 2025-03-20"):
        list(training_days(training(emptied), tier.artifacts, 5))


def test_some_trains_can_be_loaded_without_routes_by_day_and_with_their_origins(tier):
    history, days = tier.test.history, (date(2025, 3, 30), date(2025, 4, 2))
    whole = history.journeys(*days)
    trains = sorted(set(whole.train_id))[:3]

    some = history.journeys(*days, trains=trains, routes=False)

    wanted = whole.take(whole.keys().get_indexer(some.keys()))
    assert names(some) == sorted((name for name in names(whole) if name[0] in trains), key=lambda name: name[::-1])
    assert (some.observed == wanted.observed).all()
    assert all(some.origin)
    assert history.service_days(date(2025, 3, 1), date(2025, 3, 21)).tolist() == [date(2025, 3, 20), date(2025, 3, 21)]
