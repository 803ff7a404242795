from collections import Counter
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from ride_pipeline.config import Quota
from ride_pipeline.sources.open_meteo.plan import calls_for, plan
from ride_pipeline.sources.open_meteo.quota import DAY, Ledger
from ride_pipeline.sources.weather.coverage import OPEN_METEO

START = date(2025, 1, 1)


def day(number):
    return START + timedelta(days=int(number))


def cells(points, first_day, last_day):
    return [(point, day(n)) for point in points for n in range((first_day - START).days, (last_day - START).days + 1)]


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_asks_once_for_all_that_is_wanted_and_for_nothing_held(seed):
    rng = np.random.default_rng(seed)
    points, until, limit = [3, 5, 8, 13], day(rng.integers(40, 120)), int(rng.choice([1, 600]))
    days = {day(n) for n in rng.integers(0, 100, rng.integers(1, 60))}
    blocks = [
        (sorted(rng.choice(points, 2, replace=False).tolist()), day(first), day(first + rng.integers(20)))
        for first in rng.integers(-30, 110, 4)
    ]
    details = {"blocks": [{"points": p, "first_day": str(a), "last_day": str(b), "whole": True} for p, a, b in blocks]}

    needs = plan(points, days, [SimpleNamespace(kind=OPEN_METEO, details=details)], until, limit)

    asked = Counter(cell for need in needs for cell in cells(need.points, need.first_day, need.last_day))
    held = {cell for block in blocks for cell in cells(*block)}
    wanted = {(p, d + timedelta(days=n)) for p in points for d in days for n in (-1, 0, 1)}
    assert {cell for cell in wanted - held if cell[1] <= until} <= set(asked)
    assert not held & set(asked) and set(asked.values()) <= {1}
    assert all(need.last_day <= until and need.calls_per_point <= limit for need in needs)
    assert [need.first_day for need in needs] == sorted(need.first_day for need in needs)


def test_three_years_of_the_whole_country_take_a_week():
    days = [date(2023, 1, 1) + timedelta(days=n) for n in range(1096)]
    calls = calls_for(plan(list(range(1355)), days, [], date(2026, 6, 1), 600))
    assert 63_400 < calls < 66_000
    assert 6 < Ledger(Quota(), []).done_at(calls, 0) / DAY < 7
