"""The paper's simulation: trains take their usual time from event to event, and queue on the links they share."""

import math
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.gold.arrays import Array, batches, ranges
from ride_pipeline.gold.datasets.graph_event import KEY, hop_keys
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

HEADWAY_SEC = 40  # between two trains leaving the same directed link

_SNAPSHOTS_AT_ONCE = 1000
_TRAINS = 1 << 26  # more than those snapshots hold; a key in the heap is `finish * _TRAINS + train`
_ARRIVED = 1 << 36  # a finish time after all others


class GraphEvent(Model[ModelSettings]):
    inputs = "paper"
    seeded = False

    def predict(self, snapshots: Snapshots) -> Forecast:
        return Forecast(simulate(snapshots, self.artifacts.travel_times))


class _Ways(NamedTuple):
    # By event.
    planned: Array
    usual: Array
    first_step: Array
    # By route item.
    link: Array  # directed; 0 for a stop or an unknown way, where nobody queues
    share: Array


class _Trains(NamedTuple):
    """Those with an event ahead. One that has not started is at the event and the route item before its own."""

    row: Array
    first_ahead: Array  # the event of its first forecast
    last: Array
    event: Array  # the latest it has reached
    step: Array  # the route item it is on
    link: Array
    total: Array  # the time from `event` to the next
    finish: Array  # when it leaves `step`


def simulate(snapshots: Snapshots, travel_times: pa.Table) -> Array:
    """Each row's delay at its next 15 events; past a journey's end, its last known delay. Reads no observed time."""
    journeys, state = snapshots.journeys, snapshots.state
    planned, usual = journeys.planned.astype(np.int64), usual_times(journeys, travel_times)
    ways = _Ways(planned, usual, journeys.first_step, np.maximum(journeys.route, 0), _shares(journeys))
    precedence = np.argsort(np.lexsort((journeys.service_date, pd.factorize(journeys.train_id, sort=True)[0])))
    delay = np.repeat(state.last_known_delay[:, None].astype(np.float32), FUTURE_EVENTS, axis=1)
    for chosen in batches(len(snapshots.times), _SNAPSHOTS_AT_ONCE):
        rows = snapshots.rows_of(chosen)
        rows = rows[state.passed[rows] < np.diff(journeys.first)[state.journey[rows]]]
        snapshot = state.snapshot[rows]
        # Equal finish times go by a train's number here, so they are numbered in their order of precedence.
        order = np.lexsort((precedence[state.journey[rows]], snapshot))
        trains = _Trains(*(column[order] for column in _at_snapshot(snapshots, rows, ways)))
        bounds = np.searchsorted(snapshot, np.append(chosen, chosen[-1] + 1))
        tails = np.full(ways.link.max(initial=0) + 1, -1)
        by_finish = np.lexsort((trains.finish, snapshot))
        _run(trains, ways, bounds, trains.finish[by_finish] * _TRAINS + by_finish, tails, delay)
    return delay


def usual_times(journeys: Journeys, travel_times: pa.Table) -> Array:
    """From each event to the next: the first positive one of three low quantiles, or else the planned time."""
    keys, key_of_event = hop_keys(journeys)
    found = keys.to_pandas().merge(travel_times.to_pandas(), "left", KEY)
    usual = np.zeros(len(keys) + 1)  # -1 takes the last
    for quantile in ("median", "q45", "q40"):
        usual[:-1] = np.where(found[quantile] > 0, found[quantile], usual[:-1])
    return np.where(usual[key_of_event] > 0, usual[key_of_event], np.diff(journeys.planned, append=0))


def _shares(journeys: Journeys) -> Array:
    """Each route item's part of the time between its two events: by length, or equal where there is none."""
    counts = np.diff(journeys.first_step)
    event = np.repeat(np.arange(len(counts)), counts)
    metres = journeys.metres(journeys.route)
    length = np.bincount(event, metres)[event]
    return np.divide(metres, length, out=1 / counts[event], where=length > 0)


def _at_snapshot(snapshots: Snapshots, rows: Array, ways: _Ways) -> _Trains:
    journeys, state, now = snapshots.journeys, snapshots.state, snapshots.now(rows)
    ahead = journeys.first[state.journey[rows]] + state.passed[rows]
    step, finish = ways.first_step[ahead] - 1, np.maximum(ways.planned[ahead], now + 1)
    link, total = np.zeros(len(rows), np.int64), np.zeros(len(rows))

    running = np.flatnonzero(state.passed[rows] > 0)
    since = ahead[running] - 1
    left = ways.planned[since] + state.last_known_delay[rows[running]]
    whole = np.maximum(ways.usual[since], ways.planned[since + 1] - left)
    at = ways.first_step[since]
    before, after = np.zeros(len(at)), whole * ways.share[at]
    while len(on := np.flatnonzero((after < now[running] - left) & (at < step[running]))):  # all, one link further
        at[on] += 1
        before[on] = after[on]
        after[on] += whole[on] * ways.share[at[on]]
    step[running], link[running], total[running] = at, ways.link[at], whole
    finish[running] = _queued(
        state.snapshot[rows[running]], ways.link[at], np.floor(left + before), np.ceil(left + after)
    )
    return _Trains(rows, ahead, journeys.last[state.journey[rows]], ahead - 1, step, link, total, finish)


def _queued(snapshot: Array, link: Array, entry: Array, finish: Array) -> Array:
    """The finish times, put off for each train that entered its link behind another."""
    queue = np.lexsort((entry, link, snapshot))
    queue = queue[link[queue] > 0]
    counts = np.unique(snapshot[queue].astype(np.int64) << 32 | link[queue], return_counts=True)[1]
    trains_ahead = ranges(np.zeros_like(counts), counts)
    for count in range(1, counts.max(initial=0)):
        at = np.flatnonzero(trains_ahead == count)
        finish[queue[at]] = np.maximum(finish[queue[at]], finish[queue[at - 1]] + HEADWAY_SEC)
    return finish


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _run(trains: _Trains, ways: _Ways, bounds: Array, heap: Array, tails: Array, delay: Array) -> None:
    """For each snapshot, move on the train that finishes first until all have arrived, and write into `delay`.

    `heap` has each snapshot's keys, ascending. `tails` has the last train on each directed link, or -1.
    """
    row, first_ahead, last, event, step, link, total, finish = trains
    for snapshot in range(len(bounds) - 1):
        start, stop = bounds[snapshot], bounds[snapshot + 1]
        for place in range(start, stop):
            tails[link[heap[place] % _TRAINS]] = heap[place] % _TRAINS
        while start < stop and heap[start] < _ARRIVED * _TRAINS:
            train = heap[start] % _TRAINS
            now = finish[train]
            if tails[link[train]] == train:
                tails[link[train]] = -1
            step[train] += 1
            if step[train] == ways.first_step[event[train] + 1]:
                reached = event[train] = event[train] + 1
                if reached - first_ahead[train] < FUTURE_EVENTS:
                    delay[row[train], reached - first_ahead[train]] = now - ways.planned[reached]
                if reached == last[train]:
                    finish[train] = _ARRIVED
                else:
                    total[train] = max(ways.usual[reached], ways.planned[reached + 1] - now)
            if finish[train] < _ARRIVED:
                finish[train] = math.ceil(now + total[train] * ways.share[step[train]])
                link[train] = ways.link[step[train]]
                if link[train] > 0 and tails[link[train]] >= 0:
                    finish[train] = max(finish[train], finish[tails[link[train]]] + HEADWAY_SEC)
                tails[link[train]] = train
            _replace_top(heap, start, stop, finish[train] * _TRAINS + train)


@numba.njit  # type: ignore[untyped-decorator]
def _replace_top(heap: Array, start: int, stop: int, key: int) -> None:
    """Of the binary heap `heap[start:stop]`. Numba's `heapq` takes only lists."""
    place, child = start, start + 1
    while child < stop:
        if child + 1 < stop and heap[child + 1] < heap[child]:
            child += 1
        if key < heap[child]:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child - start + 1
    heap[place] = key
