"""The indexes against a plain search, on random events."""

from types import SimpleNamespace

import numpy as np
import pytest

from ride_pipeline.gold.history.index import NO_EVENT, EventIndex, TimetableIndex
from ride_pipeline.gold.journeys import NEVER


@pytest.mark.parametrize("count", [0, 1, 300])
def test_a_look_up_finds_what_had_happened_by_its_moment_and_nothing_later(count):
    random = np.random.default_rng(count)
    keys, values = random.integers(-3, 3, count), random.integers(99, size=count)
    times = np.where(random.random(count) < 0.1, NEVER, random.integers(-20, 20, count))
    chosen = np.flatnonzero(random.random(count) < 0.8)
    wanted, since, now = random.integers(-4, 4, 200), *random.integers(-25, 25, (2, 200))
    now[::10] = NEVER

    matches = EventIndex(SimpleNamespace(observed=times), keys, chosen).as_of(wanted, now, since)

    (distinct, row), (look_up, events) = matches.distinct_last(4), matches.pairs()
    first, means = matches.first(4), matches.mean(values)
    for at in range(200):
        found = [e for e in chosen if keys[e] == wanted[at] and since[at] < times[e] <= now[at] and times[e] != NEVER]
        found.sort(key=lambda event: times[event])
        assert events[look_up == at].tolist() == found
        assert first[at].tolist() == (found + [NO_EVENT] * 4)[:4]
        assert distinct[row[at]].tolist() == (found[::-1] + [NO_EVENT] * 4)[:4]
        np.testing.assert_allclose(means[at], values[found].mean() if found else np.nan)


def test_the_timetable_gives_the_events_planned_before_each_with_its_key():
    timetable = TimetableIndex(np.array([7, 7, 8, 7]), np.array([30, 10, 20, 10]), np.arange(4))

    assert timetable.preceding(2).tolist() == [[3, 1], [-1, -1], [-1, -1], [1, -1]]
    assert timetable.between(7, np.array([10]), np.array([30])).first(2).tolist() == [[0, -1]]
