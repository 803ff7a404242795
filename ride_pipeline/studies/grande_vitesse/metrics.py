"""The paper's metrics, on a day of regular snapshots."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, HOUR, Mask, Seconds, Times, moments, positions, seconds
from ride_pipeline.gold.journeys import ARRIVAL, NEVER, Scope
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.base import Forecast

SNAPSHOT_EVERY_SEC = 240
_CLOCK = np.arange(6 * HOUR, 23 * HOUR + 1, SNAPSHOT_EVERY_SEC)
INCIDENT_DELAY_SEC = 300
INCIDENT_NOTICE_SEC = 600
ACCURATE_SEC = 300


def mean_delay_by_day(tier: BuiltTier) -> pd.Series:
    """Return the mean delay in seconds from 6:00 to 23:00, for each test day on which trains run then."""
    journeys, period = tier.test.journeys, tier.artifacts.summary
    day, clock = np.divmod(journeys.observed, DAY)
    chosen = (_CLOCK[0] <= clock) & (clock <= _CLOCK[-1])
    chosen &= (seconds(period.test_first_day) <= day * DAY) & (day * DAY <= seconds(period.test_last_day))
    if not chosen.any():
        raise RideError(f"No test train of tier {tier.name} runs between 6:00 and 23:00, which this study scores.")
    found = pd.Series((journeys.observed - journeys.planned)[chosen]).groupby(day[chosen]).mean()
    return found.set_axis(pd.DatetimeIndex(moments(found.index.to_numpy() * DAY)).date)


def regular_snapshots(tier: BuiltTier, day: date, scope: Scope) -> Snapshots:
    """Make a day's snapshots, four minutes apart. They have no weather, which none of the paper's models uses."""
    history, network = (
        replace(tier.test.history, until=int(seconds(day)) + 2 * DAY, scope=scope),
        tier.artifacts.network,
    )
    journeys = history.as_run(day - timedelta(days=1), day)
    return Snapshots.at(seconds(day) + _CLOCK, journeys, network, Weather.off(network), history)


def incident_deadlines(snapshots: Snapshots) -> Times:
    """Return, for each event, the time ten minutes after its train was first five minutes late, or `NEVER`."""
    journeys = snapshots.journeys
    late = np.flatnonzero(journeys.observed - journeys.planned >= INCIDENT_DELAY_SEC)
    deadline = np.full(len(journeys), NEVER)
    np.minimum.at(deadline, journeys.journey_of_event[late], journeys.observed[late] + INCIDENT_NOTICE_SEC)
    return np.asarray(deadline[journeys.journey_of_event])


def tally(snapshots: Snapshots, forecast: Forecast, service_notice_sec: int) -> pd.Series:
    """Return a day's counts and sums of errors, in minutes, which can be added up over days."""
    targets = snapshots.targets()
    errors = (forecast.delay - targets.delay)[targets.valid] / 60
    sums = {
        "targets": len(errors),
        "absolute": np.abs(errors).sum(),
        "squared": np.square(errors).sum(),
        "fallback": 0 if forecast.fallback is None else forecast.fallback[targets.valid].sum(),
    }
    deadlines = {"incident": incident_deadlines(snapshots), "service": snapshots.journeys.planned - service_notice_sec}
    for name, deadline in deadlines.items():
        missed_by, in_view = announcements(snapshots, forecast.delay, deadline)
        accurate = np.abs(missed_by) <= ACCURATE_SEC
        sums |= {name: len(accurate), f"{name}_accurate": accurate.sum(), f"{name}_in_view": in_view.sum()}
    return pd.Series(sums, dtype=float)


def announcements(snapshots: Snapshots, delay: Seconds, deadline: Times) -> tuple[Seconds, Mask]:
    """Return the error in seconds of each arrival's forecast at the last snapshot before its deadline.

    Also marks the arrivals that were among that snapshot's slots. Any other is announced with the train's last known
    delay, which is none before the train is active.
    """
    journeys, state, times = snapshots.journeys, snapshots.state, snapshots.times
    snapshot = np.searchsorted(times, deadline, side="right") - 1
    events = np.flatnonzero(
        (journeys.event_type == ARRIVAL)
        & (times[0] <= deadline)
        & (deadline < times[-1] + SNAPSHOT_EVERY_SEC)
        & (times[snapshot] < journeys.observed)
        & (journeys.observed != NEVER)
    )
    journey = journeys.journey_of_event[events]
    row = positions(state.snapshot.astype(np.int64) << 32 | state.journey, snapshot[events] << 32 | journey)
    slot = events - journeys.first[journey] - np.append(state.passed, 0)[row]
    in_view = (row >= 0) & (slot < snapshots.horizon)
    announced = np.append(state.last_known_delay, 0)[row].astype(float)
    announced[in_view] = delay[row[in_view], slot[in_view]]
    return announced - (journeys.observed - journeys.planned)[events], in_view
