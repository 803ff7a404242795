"""Drawing a tier's snapshots from the seconds in which a train is active."""

from datetime import date

import numpy as np

from ride_pipeline.config import Tier
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Seconds, Times, offsets, seconds
from ride_pipeline.gold.journeys import active_window

TAIL_SEC = 60  # between the last training day's trains and the first test snapshot


def draw_snapshots(tier: Tier, journeys: dict[str, Times], at_most: bool = False) -> dict[str, Times]:
    """Draw each split's ascending snapshot times. `journeys` has the columns of `gold/activity.sql`.

    With `at_most`, a period with fewer active seconds than snapshots gives them all, and is not refused.
    """
    appears, disappears = active_window(journeys["start_planned"], journeys["start_observed"], journeys["end_observed"])
    of_last_day = disappears[journeys["service_date"] == seconds(tier.train[1])]
    test_start = max(seconds(tier.test[0]), of_last_day.max(initial=0) + TAIL_SEC)
    rng = np.random.default_rng(tier.seed)

    def draw(period: str, days: tuple[date, date], start: int, count: int) -> Times:
        stop = seconds(days[1]) + DAY
        starts, lengths = _merged(np.clip(appears, start, stop), np.clip(disappears, start, stop))
        bounds = offsets(lengths)
        if at_most and bounds[-1]:
            count = min(count, int(bounds[-1]))
        if bounds[-1] < count:
            raise RideError(
                f"The {period} period, {days[0]} to {days[1]}, has trains in {bounds[-1]:,} seconds, and the tier "
                f"asks for {count:,} snapshots. Ingest or fetch its months, or change the tier in ride.toml."
            )
        # The same draw as from a list of all the active seconds, without making that list.
        chosen = np.sort(rng.choice(int(bounds[-1]), count, replace=False))
        interval = np.searchsorted(bounds, chosen, side="right") - 1
        return np.asarray(starts[interval] + chosen - bounds[interval])

    return {
        "train": draw("training", tier.train, seconds(tier.train[0]), tier.train_snapshots),
        "test": draw("test", tier.test, test_start, tier.test_snapshots),
    }


def _merged(starts: Times, stops: Times) -> tuple[Times, Seconds]:
    """Cut intervals so that they ascend and don't overlap. Returns starts and lengths, which may be 0."""
    order = np.argsort(starts)
    starts, reach = starts[order], np.maximum.accumulate(stops[order])
    starts[1:] = np.maximum(starts[1:], reach[:-1])
    return starts, np.maximum(reach - starts, 0)
