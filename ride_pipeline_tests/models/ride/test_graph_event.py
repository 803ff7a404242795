"""The simulation on cases worked out by hand, and against the rules applied one train at a time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ride_pipeline.gold.datasets.graph_event import hop_times, travel_times
from ride_pipeline.gold.journeys import STOP
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.ride.graph_event import simulate, typical_times
from ride_pipeline_tests.gold.snapshots.test_state import METRES, as_journeys, random_trains


def at(times, journeys):
    return Snapshots.at(np.array(times), journeys, None, None, None)


def train(planned, observed, routes, points=None):
    return np.array(points or range(len(planned))), np.array(planned), np.array(observed), routes


def on_timetable(trains, now):
    """With no travel times known, so that every hop takes its planned time."""
    journeys = as_journeys(trains)
    return simulate(at([now], journeys), travel_times(hop_times(journeys)).slice(0, 0))


@pytest.mark.parametrize(("way", "held_up"), [([2], 140), ([3], 0), ([STOP], 0)])
def test_a_train_waits_only_behind_one_on_the_same_link_in_the_same_direction(way, held_up):
    slow, fast = train([1000, 1300], [1000, 1300], [[2]]), train([1100, 1200], [1100, 1200], [way])
    assert on_timetable([slow, fast], 1050)[0, 0] == 0
    assert list(on_timetable([slow, fast], 1050)[1, :2]) == [0, held_up]
    assert on_timetable([slow, fast], 1150)[1, 0] == held_up  # both are on it already


def test_no_gap_is_kept_to_a_train_that_has_left_the_link():
    trains = [train([1000, 1100], [1000, 1100], [[2]]), train([1101, 1110], [1101, 1110], [[2]])]
    assert not on_timetable(trains, 1050).any()


def test_a_late_train_makes_up_time_but_is_never_early():
    quick = as_journeys([train([0, 100, 200, 300], [0, 60, 120, 180], [[2], [4], [6]])])
    late = as_journeys([train([0, 100, 200, 300], [50, 500, 600, 700], [[2], [4], [6]])])
    assert list(simulate(at([60], late), travel_times(hop_times(quick)))[0, :3]) == [10, 0, 0]


def test_the_usual_time_is_the_first_positive_quantile_or_else_the_planned_time():
    def usual(taken, points=None):
        seen = as_journeys([train([0, 90], [0, seconds], [[2]]) for seconds in taken])
        return typical_times(as_journeys([train([0, 90], [0, 0], [[2]], points)]), travel_times(hop_times(seen)))[0]

    assert usual([10, 20, 30, 40, 50, 60]) == 30
    assert usual([0, 0, 0, 40, 50, 60]) == 10
    assert usual([0, 0, 0]) == usual([10], points=[7, 8]) == 90


def by_the_rules(trains, snapshots, usual, rows):
    now, state = snapshots.now(rows[:1])[0], snapshots.state
    delays = {row: [] for row in rows}
    moving, queues = {}, {}

    def hop(number, event, start):
        _, planned, _, routes = trains[number]
        total = max(usual[snapshots.journeys.first[number] + event], planned[event + 1] - start)
        lengths = [METRES[step >> 1] if step > 0 else 1 for step in routes[event]]
        return [(step, total * (length / sum(lengths))) for step, length in zip(routes[event], lengths, strict=True)]

    def enter(row, event, steps, finish):
        queue = queues.setdefault(steps[0][0], [])
        if steps[0][0] > 0 and queue:
            finish = max(finish, moving[queue[-1]][0] + 40)
        queue.append(row)
        moving[row] = finish, str(state.journey[row]), event, steps

    placed = []
    for row in rows:
        planned, event = trains[state.journey[row]][1], state.passed[row] - 1
        if event < 0:
            placed.append((0, row, event, [(STOP, 0)], max(planned[0], now + 1)))
        elif event < len(planned) - 1:
            start = planned[event] + state.last_known_delay[row]
            steps, run = hop(state.journey[row], event, start), 0
            while len(steps) > 1 and run + steps[0][1] < now - start:
                run += steps.pop(0)[1]
            placed.append((math.floor(start + run), row, event, steps, math.ceil(start + (run + steps[0][1]))))
    for _, *place in sorted(placed):
        enter(*place)
    while moving:
        row = min(moving, key=moving.get)
        time, _, event, ((left, _), *steps) = moving.pop(row)
        queues[left].remove(row)
        planned = trains[state.journey[row]][1]
        if not steps:
            event += 1
            delays[row].append(time - planned[event])
            steps = hop(state.journey[row], event, time) if event < len(planned) - 1 else []
        if steps:
            enter(row, event, steps, math.ceil(time + steps[0][1]))
    return [(found + [state.last_known_delay[row]] * 15)[:15] for row, found in delays.items()]


@pytest.mark.parametrize("seed", range(8))
def test_random_traffic_moves_by_the_rules(seed):
    trains = random_trains(seed)
    snapshots = at(range(400, 2400, 97), as_journeys(trains))
    known = travel_times(hop_times(as_journeys(random_trains(seed + 100))))
    usual, delay = typical_times(snapshots.journeys, known), simulate(snapshots, known)
    for snapshot in np.unique(snapshots.state.snapshot):
        rows = snapshots.rows_of(np.array([snapshot]))
        assert delay[rows].tolist() == by_the_rules(trains, snapshots, usual, rows)


def test_observed_times_are_not_read():
    snapshots = at([900, 1200], as_journeys(random_trains(0)))
    known = travel_times(hop_times(snapshots.journeys))
    blind = replace(snapshots, journeys=replace(snapshots.journeys, observed=None))
    assert np.array_equal(simulate(blind, known), simulate(snapshots, known))


def test_a_snapshot_without_trains_gives_no_rows():
    journeys = as_journeys(random_trains(0))
    nobody = at([99_000], journeys.take(np.arange(0)))
    assert simulate(nobody, travel_times(hop_times(journeys))).shape == (0, 15)
