import random
from collections import Counter, defaultdict
from itertools import accumulate, pairwise

import pytest

from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows

N = None
START = (1, N, 0, N, 0)

# The calls of a journey, and the rule that drops it or its (type, planned, observed) events after the first.
CASES = {
    "a stop is two events": ([START, (2, 60, 120, 70, 135)], [("A", 60, 70), ("D", 120, 135)]),
    "a passage has the arrival's time": ([START, (2, 60, 60, 70, 99)], [("P", 60, 70)]),
    "a blank departure": ([START, (2, 60, N, 70, N)], [("A", 60, 70)]),
    "a passage with no observed departure": ([START, (2, 60, 60, 70, N)], [("P", 60, 70)]),
    "a stop with no observed departure": ([START, (2, 60, 120, 70, N)], "missing_observed_time"),
    "a row with no planned time": ([START, (2, N, N, 70, 70), (3, 90, N, 95, N)], [("A", 90, 95)]),
    "no planned time at all": ([(1, N, N, N, 0), (2, N, N, 70, 70)], "no_events"),
    "leaves 120 s before it arrives": ([START, (2, 420, 300, 430, 310)], [("P", 300, 310)]),
    "leaves 121 s before": ([START, (2, 421, 300, 310, 310)], "departure_before_arrival"),
    "is seen to leave 121 s before": ([START, (2, 301, 300, 431, 310)], "departure_before_arrival"),
    "the same with no observed arrival": ([START, (2, 360, 300, N, 310)], [("P", 300, 310)]),
    "planned 120 s back": ([START, (2, -120, -120, 5, 5)], [("P", 0, 5)]),
    "planned 121 s back in two steps": ([START, (2, -60, -60, 5, 5), (3, -121, N, 9, N)], "planned_time_order"),
    "two runs back": (
        [START, (2, 9, 9, -100, -100), (3, 19, 19, -100, -100), (4, 29, N, -200, N)],
        [("P", 9, 0), ("P", 19, 0), ("A", 29, 0)],
    ),
    "observed 121 s back": ([START, (2, 60, N, -121, N)], "observed_time_order"),
    "four hours late": ([START, (2, 60, N, 14460, N)], [("A", 60, 14460)]),
    "later still": ([START, (2, 60, N, 14461, N)], "delay_bounds"),
    "an hour early": ([START, (2, 3660, N, 60, N)], [("A", 3660, 60)]),
    "earlier still": ([START, (2, 3661, N, 60, N)], "delay_bounds"),
    "a day early at one point": ([START, (2, 60, N, 60 - 86400, N)], "observed_time_order"),
    "a day early throughout": ([(1, N, 0, N, -86400), (2, 60, N, 60 - 86400, N)], "delay_bounds"),
    "a whole train twice": ([START, (2, 600, N, 600, N)] * 2, "planned_time_order"),
    "a short train twice": ([START, (2, 60, N, 70, N)] * 2, [("A", 60, 70)]),
    "a point passed twice": (
        [START, (2, 60, 60, 60, 60), (3, 90, 90, 90, 90), (2, 120, 120, 120, 120)],
        [("P", 60, 60), ("P", 90, 90)],
    ),
    "the first rule counts": ([START, (2, -500, N, 0, N), (3, 60, N, N, N)], "missing_observed_time"),
}


def random_calls(rng):
    def rarely(usual, *odd):
        return rng.choice(odd) if rng.random() < 0.05 else usual

    calls, clock = [], 0
    for op_id in range(1, 6):
        clock += rarely(60, 0, -40, -70, -130)
        arr, dep = clock, (clock := clock + rarely(rng.choice([0, 30]), -60, -125))
        observed = [rarely(time + 20, time - 50, time - 110, time - 200, time + 14400, N) for time in (arr, dep)]
        calls.append((rarely(op_id, 1, 2), rarely(arr, N), rarely(dep, N), *observed))
    return calls


def by_the_book(calls):
    """The six rules, one journey at a time."""
    events = []
    for op_id, arr, dep, seen_arr, seen_dep in calls:
        if N not in (arr, dep) and dep < arr:
            if arr - dep > 120 or (N not in (seen_arr, seen_dep) and seen_arr - seen_dep > 120):
                return "departure_before_arrival"
            arr, seen_arr = dep, seen_dep
        sides = [("P", arr, seen_arr)] if arr == dep else [("A", arr, seen_arr), ("D", dep, seen_dep)]
        events += [(op_id, *side) for side in sides if side[1] is not None]
    points, types, planned, observed = zip(*events, strict=True)
    if N in observed:
        return "missing_observed_time"
    for times, rule in ((planned, "planned_time_order"), (observed, "observed_time_order")):
        if max(accumulate(pairwise(times), lambda run, t: run + t[0] - t[1] if t[1] < t[0] else 0, initial=0)) > 120:
            return rule
    events = list(zip(types, accumulate(planned, max), accumulate(observed, max), strict=True))
    if any(not -3600 <= seen - time <= 14400 for _, time, seen in events):
        return "delay_bounds"
    keys = list(zip(points, types, strict=True))
    return [event for i, event in enumerate(events) if keys[i] not in keys[:i]]


RANDOM = [random_calls(random.Random(seed)) for seed in range(600)]
JOURNEYS = [calls for calls, _ in CASES.values()] + RANDOM


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("rules") / "data")
    toy.ingest_network(folder)
    trains = [toy.journey(number + 1, *calls) for number, calls in enumerate(JOURNEYS)]
    trains += [toy.on_time(5000 + number, 1, 2) for number in range(600)]  # or too many would be dropped
    trains[0][1]["train_relation"] = "L 99"
    # The trains' rows are mixed, but each train's stay in order.
    toy.ingest_trains(folder, [train[i] for i in range(5) for train in trains if i < len(train)])
    build(folder)
    return folder


@pytest.fixture(scope="module")
def outcomes(folder):
    found = defaultdict(list, rows(folder, "select train_id::int - 1, rule from silver.rejected_journeys"))
    for number, kind, *times in rows(
        folder, "select train_id::int - 1, event_type, planned_ts, observed_ts from silver.events order by event_seq"
    ):
        found[number].append((kind, *((time - toy.NOON).total_seconds() for time in times)))
    return found


@pytest.mark.parametrize("case", CASES)
def test_each_rule(outcomes, case):
    expected = CASES[case][1]
    assert outcomes[list(CASES).index(case)] == (expected if isinstance(expected, str) else [("D", 0, 0), *expected])


def test_random_journeys_come_out_as_the_rules_say(outcomes):
    expected = [by_the_book(calls) for calls in RANDOM]
    assert [outcomes[len(CASES) + number] for number in range(len(RANDOM))] == expected
    assert len({outcome for outcome in expected if isinstance(outcome, str)}) >= 4


def test_a_journey_sums_up_its_events(folder):
    assert rows(folder, "from silver.journeys where train_id = '1'") == [
        (
            *("1", toy.NOON.date(), "IC 01", "SNCB/NMBS", None, 1, 2),
            *(toy.at(0), toy.at(120), toy.at(0), toy.at(135), 3, 15, 0, [[1], []], False),
        )
    ]
    lines = rows(folder, "select event_seq, arr_line_id, dep_line_id from silver.events where train_id = '1'")
    assert lines == [(1, None, "10"), (2, "10", None), (3, None, "10")]


def test_the_drops_are_counted(folder, outcomes):
    dropped = Counter(outcome for outcome in outcomes.values() if isinstance(outcome, str))
    counts = rows(folder, "select rule, count, out_of from silver.cleaning_counts where action = 'dropped'")
    assert sorted(counts) == sorted((rule, count, len(JOURNEYS) + 600) for rule, count in dropped.items())
