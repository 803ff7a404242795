"""The state of a snapshot: which trains are active, where each is, and the traffic ahead of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import Counts, Ids, Indices, Mask, Seconds, Times, batches, offsets, positions, ranges
from ride_pipeline.gold.journeys import STOP, UNKNOWN, Journeys
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store.tables.gold import LINK_SLOTS

SNAPSHOTS_AT_ONCE = 250


@dataclass(frozen=True)
class State:
    """One row per snapshot and active train, by snapshot and then in row order. See the table `gold.state`."""

    snapshot: Indices
    journey: Indices
    passed: Counts
    last_known_delay: Seconds
    position: Indices
    link_trains: Counts
    link_delay_sum: Seconds

    def __len__(self) -> int:
        return len(self.snapshot)

    def __getitem__(self, rows: slice | Indices) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))


def states(journeys: Journeys, times: Times) -> Iterator[State]:
    """Compute the state at each of these ascending times, in batches of snapshots."""
    appears, disappears = (np.searchsorted(times, bound) for bound in journeys.window)

    def of_batch(batch: Indices) -> State:
        start, stop = np.maximum(appears, batch[0]), np.minimum(disappears, batch[-1] + 1)
        active = np.flatnonzero(start < stop)
        counts = stop[active] - start[active]
        snapshot, journey = ranges(start[active], counts), np.repeat(np.arange(len(active)), counts)
        order = np.argsort(snapshot, kind="stable")
        state = _state(journeys.take(active), snapshot[order], journey[order], times[snapshot[order]])
        return replace(state, journey=active[state.journey].astype(np.int32))

    return in_threads(of_batch, batches(len(times), SNAPSHOTS_AT_ONCE))


def on_other_routes(state: State, journeys: Journeys, times: Times) -> State:
    """Compute the state of the same rows again, for journeys whose routes have changed."""

    def of_batch(batch: Indices) -> State:
        rows = state[slice(*np.searchsorted(state.snapshot, [batch[0], batch[-1] + 1]))]
        active, journey = np.unique(rows.journey, return_inverse=True)
        found = _state(journeys.take(active), rows.snapshot.astype(np.int64), journey, times[rows.snapshot])
        return replace(found, journey=rows.journey)

    return State.joined([of_batch(batch) for batch in batches(len(times), SNAPSHOTS_AT_ONCE)])


def slot_steps(journeys: Journeys, journey: Indices, position: Indices) -> tuple[Indices, Mask]:
    """(rows, 10) twice: where each link slot is in `journeys.route`, and whether it is on the route at all."""
    start, stop = (journeys.first_step[journeys.first[j]][:, None] for j in (journey, journey + 1))
    steps = start + position[:, None] + np.arange(LINK_SLOTS)
    on_route = (start <= steps) & (steps < stop)
    return np.where(on_route, steps, 0), on_route


def _state(journeys: Journeys, snapshot: Indices, journey: Indices, now: Times) -> State:
    passed, last_known_delay, next_planned = journeys.progress(journey, now)
    first = journeys.first[journey]
    previous, finished = np.maximum(first + passed - 1, first), first + passed > journeys.last[journey]
    position = np.where(passed > 0, journeys.first_step[previous] - journeys.first_step[first], -1)
    running = np.flatnonzero((passed > 0) & ~finished)
    if len(journeys.route):  # they may have been loaded without
        position[running] += _links_behind(journeys, previous[running], (now - last_known_delay)[running])

    steps, on_route = slot_steps(journeys, journey, position)
    places = np.where(on_route, np.append(_places(journeys), UNKNOWN)[steps], UNKNOWN)
    trains, delay_sum = _traffic(snapshot, places, next_planned, last_known_delay)
    return State(
        snapshot=snapshot.astype(np.int32),
        journey=journey,
        passed=passed.astype(np.int16),
        last_known_delay=last_known_delay.astype(np.int32),
        position=position.astype(np.int16),
        link_trains=trains.astype(np.int16),
        link_delay_sum=delay_sum.astype(np.int32),
    )


def _links_behind(journeys: Journeys, event: Indices, planned_now: Times) -> Counts:
    """How many links a train has run since `event`, if it shares the planned running time among them by length."""
    counts = journeys.first_step[event + 1] - journeys.first_step[event]
    bounds, row = offsets(counts), np.repeat(np.arange(len(event)), counts)
    run = np.concatenate([[0], np.cumsum(journeys.metres(journeys.route[ranges(journeys.first_step[event], counts)]))])
    before, length = run[bounds[:-1]], np.diff(run[bounds])
    running_time = journeys.planned[event + 1] - journeys.planned[event]
    elapsed = np.maximum(planned_now - journeys.planned[event], 0)
    behind = running_time[row] * (run[1:] - before[row]) < (elapsed * length)[row]
    return np.asarray(np.minimum(np.bincount(row[behind], minlength=len(event)), counts - 1))


def _places(journeys: Journeys) -> Ids:
    """A number for each route item, equal where trains share it: a directed link, or a stop before the same link."""
    route = journeys.route
    links, stops = np.flatnonzero(route > 0), np.flatnonzero(route == STOP)
    event = np.searchsorted(journeys.first_step, stops, side="right") - 1
    route_end = journeys.first_step[journeys.first[journeys.journey_of_event[event] + 1]]
    following = np.append(links, len(route))[np.searchsorted(links, stops)]
    next_link = np.where(following < route_end, np.append(route, 0)[following] >> 1, 0)
    _, stop_number = np.unique(journeys.op_id[event].astype(np.int64) << 31 | next_link, return_inverse=True)
    places = route.astype(np.int64)
    places[stops] = route.max(initial=0) + 1 + stop_number
    return places


def _traffic(snapshot: Indices, places: Ids, next_planned: Times, delay: Seconds) -> tuple[Counts, Seconds]:
    """(rows, 10) twice: the trains in each link slot, and the sum of their delays. A train occupies its slot 0."""
    keys = (snapshot - snapshot[:1])[:, None] * (places.max(initial=0) + 1) + places  # small, so quick to look up
    queue = np.flatnonzero(places[:, 0] != UNKNOWN)
    queue = queue[np.lexsort((next_planned[queue], keys[queue, 0]))]
    occupied, starts, counts = np.unique(keys[queue, 0], return_index=True, return_counts=True)
    running_sum = offsets(delay[queue])

    found = positions(occupied, keys)  # -1 takes the 0 that is appended
    trains = np.append(counts, 0)[found]
    delay_sum = np.append(running_sum[starts + counts] - running_sum[starts], 0)[found]
    head = np.repeat(starts, counts)
    trains[queue, 0] = np.arange(len(queue)) - head
    delay_sum[queue, 0] = running_sum[:-1] - running_sum[head]
    return trains, delay_sum
