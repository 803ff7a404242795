"""Features of the trains that one may have to wait for before it leaves a point: opposing ones, and connections."""

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Indices, Seconds, key
from ride_pipeline.gold.history.index import NO_EVENT, values_at
from ride_pipeline.gold.journeys import ARRIVAL
from ride_pipeline.models.flagship.feature_table import MINUTE, FeatureTable
from ride_pipeline.models.flagship.forecast_index import ForecastIndex
from ride_pipeline.models.flagship.past_traffic import RecentTraffic

_CANDIDATES = 4
_CONNECTION_SEC = 25 * MINUTE  # the longest planned change of trains
_CLEARING_SEC = MINUTE  # from an opposing train's arrival until the track is free


def add_conflicts(index: ForecastIndex, traffic: RecentTraffic, guess: Seconds, slots: FeatureTable) -> Indices:
    """Add them, if all trains run as guessed. Returns (slots, 2): how many slots further on the two are, or 0."""
    events, own = index.events, np.arange(len(guess))
    now, snapshot, planned = index.now[index.row], index.snapshot[index.row], index.planned
    expected = planned + guess
    before, after = (points[index.event] for points in index.journeys.points_around)
    point = events.op_id[index.event]
    comes, leaves = (before != point) & (before >= 0), (after != point) & (after >= 0) & ~index.open_ended
    # When the train set out on the stretch that ends in the slot.
    entered = np.where(index.rank > 0, np.roll(expected, 1), events.observed[index.event - 1])

    def others(found: Indices) -> Indices:
        return np.where(leaves[:, None] & (index.row[found] != index.row[:, None]), found, NO_EVENT)

    def best(found: Indices, cost: Seconds) -> Indices:
        return np.asarray(found[own, np.where(found == NO_EVENT, np.inf, cost).argmin(axis=1)])

    way_out = events.way_out[index.event]
    oncoming, keys = index.by_plan(events.way_in[index.event], comes), key(snapshot, way_out)
    due_before = others(oncoming.between(keys, planned - 2 * HOUR, planned + MINUTE).last(_CANDIDATES))
    due_after = others(oncoming.between(keys, planned + MINUTE, planned + 2 * HOUR).first(_CANDIDATES))
    both = np.hstack([due_before, due_after])
    opposing = best(both, np.abs(expected[both] + _CLEARING_SEC - expected[:, None]))
    arriving = index.by_plan(point, events.event_type[index.event] == ARRIVAL)
    feeders = others(arriving.between(key(snapshot, point), planned - _CONNECTION_SEC, planned).last(_CANDIDATES))
    feeder = best(feeders, -expected[feeders])

    for prefix, other in (("opposing", opposing), ("planned_crossing", due_before[:, 0]), ("feeder", feeder)):
        wait = values_at(expected, other) - expected
        slots.add("conflicts", prefix, blocks=(wait > -_CLEARING_SEC) & (wait < 15 * MINUTE))
        slots.add_seconds("conflicts", prefix, wait=wait, planned_gap=values_at(planned, other) - planned)
    slots.add_seconds("conflicts", "opposing", sets_out_in=values_at(entered, opposing) - expected)
    came = np.where(leaves, traffic.came_in.as_of(way_out, now, now - HOUR).last(1)[:, 0], NO_EVENT)
    slots.add_seconds("conflicts", "opposing", since_last=expected - values_at(traffic.events.observed, came))
    linked = np.column_stack([opposing, feeder])
    return np.where(linked == NO_EVENT, 0, linked - own[:, None]).astype(np.int32)
