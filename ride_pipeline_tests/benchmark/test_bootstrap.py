import shutil

import numpy as np
import pytest

from ride_pipeline.benchmark.bootstrap import DailyErrors, gap_interval, mae_interval
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.benchmark.training import train
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.benchmark.own_models import Offset, named


def daily(mae, targets=1000):
    counts = np.broadcast_to(targets, len(mae))[:, None]
    return DailyErrors.of(np.arange(len(mae)), counts, counts * np.array(mae)[:, None])


@pytest.mark.parametrize("days", [7, 30])
def test_the_interval_holds_the_true_mae_95_percent_of_the_time(days):
    random = np.random.default_rng(0)

    found = [mae_interval(daily(random.normal(100, 15, days), random.integers(500, 1500, days))) for _ in range(400)]

    assert np.mean([low <= 100 <= high for low, high in found]) == pytest.approx(0.95, abs=0.035)


def test_a_steady_gap_is_told_apart_although_the_days_differ_far_more():
    days = np.random.default_rng(0).normal(100, 30, 20)

    assert gap_interval(daily(days + 1), daily(days)) == pytest.approx((1, 1))
    assert np.diff(mae_interval(daily(days))) > 10


def test_one_day_or_other_targets_give_no_interval():
    assert mae_interval(daily([100])) is None
    assert gap_interval(daily([1, 2, 3]), daily([1, 2, 3], targets=5)) is None


def test_the_leaderboard_ties_what_it_cannot_tell_apart(built, tmp_path, ride):
    folder = DataFolder(shutil.copytree(built.root, tmp_path / "data"))
    train(folder, "translation", "small")
    for offset in (0, 600):
        train(folder, named(Offset), "small", settings={"offset": offset})

    first, second, far = leaderboard(folder, "small")

    assert [found.rank for found in (first, second, far)] == [1, 1, 3]
    assert (first.tied_with, far.tied_with) == ([second.label], [])
    assert 0 < far.gap_interval[0] < far.gap < far.gap_interval[1]
    assert first.mae_interval[0] < first.mae < first.mae_interval[1]
    assert ride(folder, "leaderboard", "--tier", "small").stdout.count("1=") == 2
