"""The paper's simulation: trains take their usual time from event to event, and queue on the links they share."""

import math
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.gold.arrays import Floats, Ids, Indices, Seconds, Times, batches, ranges
from ride_pipeline.gold.datasets.graph_event import KEY, hop_keys
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings, last_known_delays

HEADWAY_SEC = 40  # between two trains leaving the same directed link

_SNAPSHOTS_AT_ONCE = 1000
_TRAINS = 1 << 26  # more than those snapshots hold; a key in the heap is `finish * _TRAINS + train`
_ARRIVED = 1 << 36  # a finish time after all others


class GraphEvent(Model[ModelSettings]):
    inputs = "paper"
    batched = True
    seeded = False

    def predict(self, snapshots: Snapshots) -> Forecast:
        return Forecast(simulate(snapshots, self.artifacts.travel_times))


class _Routes(NamedTuple):
    # By event.
    planned: Times
    typical: Seconds
    first_step: Indices
    # By route item.
    link: Ids  # directed; 0 for a stop or an unknown way, where nobody queues
    share: Floats


class _Trains(NamedTuple):
    """The trains with an event ahead. One that has not started is at the event and route item before its first."""

    row: Indices
    first_ahead: Indices  # the event of its first forecast
    last: Indices
    event: Indices  # the latest it has reached
    step: Indices  # the route item it is on
    link: Ids
    total: Seconds  # the time from `event` to the next
    finish: Times  # when it leaves `step`


def simulate(snapshots: Snapshots, travel_times: pa.Table) -> Seconds:
    """Simulate each row's delay at its targets, as (rows, events) in seconds. Reads no observed time."""
    journeys, state = snapshots.journeys, snapshots.state
    planned, typical = journeys.planned.astype(np.int64), typical_times(journeys, travel_times)
    routes = _Routes(planned, typical, journeys.first_step, np.maximum(journeys.route, 0), _shares(journeys))
    precedence = np.argsort(np.lexsort((journeys.service_date, pd.factorize(journeys.train_id, sort=True)[0])))
    delay = last_known_delays(snapshots)
    for chosen in batches(len(snapshots.times), _SNAPSHOTS_AT_ONCE):
        rows = snapshots.rows_of(chosen)
        rows = rows[snapshots.events_ahead(rows) > 0]
        snapshot = state.snapshot[rows]
        # Equal finish times go by a train's number here, so they are numbered in their order of precedence.
        order = np.lexsort((precedence[state.journey[rows]], snapshot))
        trains = _Trains(*(column[order] for column in _initial_state(snapshots, rows, routes)))
        bounds = np.searchsorted(snapshot, np.append(chosen, chosen[-1] + 1))
        tails = np.full(routes.link.max(initial=0) + 1, -1)
        by_finish = np.lexsort((trains.finish, snapshot))
        _advance_trains(trains, routes, bounds, trains.finish[by_finish] * _TRAINS + by_finish, tails, delay)
    return delay


def typical_times(journeys: Journeys, travel_times: pa.Table) -> Seconds:
    """Return the seconds from each event to the next: the lowest positive quantile in training, else as planned."""
    keys, key_of_event = hop_keys(journeys)
    found = keys.to_pandas().merge(travel_times.to_pandas(), "left", KEY)
    typical = np.zeros(len(keys) + 1)  # -1 takes the last
    for quantile in ("median", "q45", "q40"):
        typical[:-1] = np.where(found[quantile] > 0, found[quantile], typical[:-1])
    return np.where(typical[key_of_event] > 0, typical[key_of_event], np.diff(journeys.planned, append=0))


def _shares(journeys: Journeys) -> Floats:
    """Return each route item's share of the time between its two events: by length, or equal without lengths."""
    counts = np.diff(journeys.first_step)
    event = np.repeat(np.arange(len(counts)), counts)
    metres = journeys.metres(journeys.route)
    length = np.bincount(event, metres)[event]
    return np.divide(metres, length, out=1 / counts[event], where=length > 0)


def _initial_state(snapshots: Snapshots, rows: Indices, routes: _Routes) -> _Trains:
    journeys, state, now = snapshots.journeys, snapshots.state, snapshots.now(rows)
    ahead = journeys.first[state.journey[rows]] + state.passed[rows]
    step, finish = routes.first_step[ahead] - 1, np.maximum(routes.planned[ahead], now + 1)
    link, total = np.zeros(len(rows), np.int64), np.zeros(len(rows))

    running = np.flatnonzero(state.passed[rows] > 0)
    since = ahead[running] - 1
    left = routes.planned[since] + state.last_known_delay[rows[running]]
    whole = np.maximum(routes.typical[since], routes.planned[since + 1] - left)
    at = routes.first_step[since]
    before, after = np.zeros(len(at)), whole * routes.share[at]
    while len(on := np.flatnonzero((after < now[running] - left) & (at < step[running]))):  # all, one link further
        at[on] += 1
        before[on] = after[on]
        after[on] += whole[on] * routes.share[at[on]]
    step[running], link[running], total[running] = at, routes.link[at], whole
    finish[running] = _with_headways(
        state.snapshot[rows[running]], routes.link[at], np.floor(left + before), np.ceil(left + after)
    )
    return _Trains(rows, ahead, journeys.last[state.journey[rows]], ahead - 1, step, link, total, finish)


def _with_headways(snapshot: Indices, link: Ids, entry: Times, finish: Times) -> Times:
    """Return the finish times, with each train a headway behind the one that entered its link before it."""
    queue = np.lexsort((entry, link, snapshot))
    queue = queue[link[queue] > 0]
    counts = np.unique(snapshot[queue].astype(np.int64) << 32 | link[queue], return_counts=True)[1]
    trains_ahead = ranges(np.zeros_like(counts), counts)
    for count in range(1, counts.max(initial=0)):
        at = np.flatnonzero(trains_ahead == count)
        finish[queue[at]] = np.maximum(finish[queue[at]], finish[queue[at - 1]] + HEADWAY_SEC)
    return finish


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _advance_trains(
    trains: _Trains, routes: _Routes, bounds: Indices, heap: Ids, tails: Indices, delay: Seconds
) -> None:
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
            if step[train] == routes.first_step[event[train] + 1]:
                reached = event[train] = event[train] + 1
                if reached - first_ahead[train] < delay.shape[1]:
                    delay[row[train], reached - first_ahead[train]] = now - routes.planned[reached]
                if reached == last[train]:
                    finish[train] = _ARRIVED
                else:
                    total[train] = max(routes.typical[reached], routes.planned[reached + 1] - now)
            if finish[train] < _ARRIVED:
                finish[train] = math.ceil(now + total[train] * routes.share[step[train]])
                link[train] = routes.link[step[train]]
                if link[train] > 0 and tails[link[train]] >= 0:
                    finish[train] = max(finish[train], finish[tails[link[train]]] + HEADWAY_SEC)
                tails[link[train]] = train
            _replace_top(heap, start, stop, finish[train] * _TRAINS + train)


@numba.njit  # type: ignore[untyped-decorator]
def _replace_top(heap: Ids, start: int, stop: int, key: int) -> None:
    """Replace the smallest key of the binary heap `heap[start:stop]`. Numba's `heapq` takes only lists."""
    place, child = start, start + 1
    while child < stop:
        if child + 1 < stop and heap[child + 1] < heap[child]:
            child += 1
        if key < heap[child]:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child - start + 1
    heap[place] = key
