from datetime import date

import numpy as np
import pytest

from ride_pipeline.config import Tier
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY
from ride_pipeline.gold.tier.sampling import draw_snapshots

FIRST, SECOND = date(1970, 1, 2), date(1970, 1, 3)


def tier(count, seed=0):
    return Tier(train=(FIRST, FIRST), test=(SECOND, SECOND), train_snapshots=count, test_snapshots=count, seed=seed)


def journeys(starts, ends):
    return {
        "service_date": starts // DAY * DAY,
        "start_planned": starts,
        "start_observed": starts,
        "end_observed": ends,
    }


@pytest.mark.parametrize("seed", range(10))
def test_the_draw_is_that_from_a_list_of_all_active_seconds(seed):
    rng = np.random.default_rng(seed)
    starts = np.append(rng.integers(DAY - 9000, 3 * DAY, 40), 2 * DAY - 600)  # the last runs past midnight
    ends = starts + rng.integers(700, 9000, len(starts))
    active = np.unique(np.concatenate([np.arange(a - 300, b + 300) for a, b in zip(starts, ends, strict=True)]))
    test_start = ends[starts // DAY == 1].max() + 360
    draw = np.random.default_rng(seed)
    train = draw.choice(active[(active >= DAY) & (active < 2 * DAY)], 50, replace=False)
    test = draw.choice(active[(active >= test_start) & (active < 3 * DAY)], 50, replace=False)

    found = draw_snapshots(tier(50, seed), journeys(starts, ends))
    assert found["train"].tolist() == sorted(train)
    assert found["test"].tolist() == sorted(test)


def test_more_snapshots_than_active_seconds_are_refused():
    starts = np.array([DAY + 1000])
    with pytest.raises(RideError, match="has trains in 700 seconds, and the tier asks for 701"):
        draw_snapshots(tier(701), journeys(starts, starts + 100))
