"""The snapshot state against the rules, worked out one train at a time on random journeys."""

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.gold.arrays import offsets
from ride_pipeline.gold.journeys import STOP, UNKNOWN, Journeys
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.gold.snapshots.state import State, states

METRES = np.array([0, 700.0, 1300.0, 2900.0])


def random_trains(seed):
    """Few links and coarse times, so that trains share slots and tie."""
    rng = np.random.default_rng(seed)
    trains = []
    for _ in range(25):
        count = rng.integers(1, 9)
        planned = 60 * np.cumsum(rng.integers(0, 4, count)) + 60 * rng.integers(10, 20)
        observed = np.maximum.accumulate(planned + 20 * rng.integers(-20, 20, count))
        ways = [[STOP], [UNKNOWN], *(rng.integers(2, 8, size).tolist() for size in (1, 2, 4))]
        trains.append((rng.integers(1, 3, count), planned, observed, [ways[n] for n in rng.integers(0, 5, count - 1)]))
    return trains


def as_journeys(trains):
    op_id, planned, observed = (np.concatenate([train[n] for train in trains]) for n in range(3))
    ways = [way for *_, train_ways in trains for way in [*train_ways, []]]
    return Journeys(
        train_id=np.arange(len(trains)).astype(str).astype(object),
        service_date=np.zeros(len(trains), "datetime64[D]"),
        relation=pd.Categorical(["IC"] * len(trains)),
        category_name=pd.Categorical([None] * len(trains)),
        operator=pd.Categorical(["x"] * len(trains)),
        first=offsets(np.array([len(train[0]) for train in trains])),
        op_id=op_id,
        event_type=np.zeros(len(op_id), np.int8),
        arr_line=pd.Categorical([""] * len(op_id)),
        dep_line=pd.Categorical([""] * len(op_id)),
        planned=planned,
        observed=observed,
        first_step=offsets(np.array([len(way) for way in ways])),
        route=np.array([step for way in ways for step in way], np.int32),
        link_metres=METRES,
        profile=RailwayProfile(),
    )


def by_the_rules(trains, now):
    rows = []
    for number, (points, planned, observed, ways) in enumerate(trains):
        if not min(planned[0] - 300, observed[0]) <= now < observed[-1] + 300:
            continue
        passed = int((observed <= now).sum())
        due = planned[passed] if passed < len(planned) else planned[-1] + 300
        delay = max(observed[passed - 1] - planned[passed - 1] if passed else 0, now - due)
        route = []
        for n, way in enumerate(ways):
            onward = next((step >> 1 for later in ways[n:] for step in later if step > 0), None)
            route += [(points[n], onward) if step == STOP else step or None for step in way]
        position = sum(map(len, ways[: passed - 1])) if passed else -1
        if 0 < passed < len(planned) and len(way := ways[passed - 1]) > 1:
            run = np.cumsum(METRES[np.array(way) >> 1])
            reached = (due - planned[passed - 1]) * run >= max(now - planned[passed - 1] - delay, 0) * run[-1]
            position += int(reached.argmax()) if reached.any() else len(way) - 1
        slots = [route[n] if 0 <= n < len(route) else None for n in range(position, position + 10)]
        rows.append({"row": (number, passed, delay, position), "slots": slots, "order": (due, number), "delay": delay})
    for row in rows:
        there = [[other for other in rows if slot and other["slots"][0] == slot] for slot in row["slots"]]
        there[0] = [other for other in there[0] if other["order"] < row["order"]]
        yield (*row["row"], list(map(len, there)), [sum(other["delay"] for other in slot) for slot in there])


def state_at(journeys, times):
    return State.joined(list(states(journeys, np.array(times))))


@pytest.mark.parametrize("seed", range(15))
def test_state_follows_the_rules(seed):
    trains, times = random_trains(seed), range(0, 3000, 100)
    state = state_at(as_journeys(trains), times)
    expected = [(n, *row) for n, now in enumerate(times) for row in by_the_rules(trains, now)]
    assert state.link_trains.any()
    assert list(zip(*(column.tolist() for column in vars(state).values()), strict=True)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_state_is_the_same_without_what_came_later(seed):
    journeys = as_journeys(random_trains(seed))
    for now in range(600, 2000, 200):
        np.testing.assert_equal(vars(state_at(journeys.as_of(now), [now])), vars(state_at(journeys, [now])))
