"""The latest days of the training period, for a model that learns from all their traffic."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Counts, day_of
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import BENCHMARK, Journeys, Scope
from ride_pipeline.gold.tier.reader import TierArtifacts
from ride_pipeline.models.base import Training
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store import sql

MOST_EVENTS = 12_000_000  # of the traffic that a network holds to learn from: about four months of Belgium

log = logging.getLogger(__name__)


def training_days(training: Training, artifacts: TierArtifacts, days: int) -> Iterator[Journeys]:
    """The journeys of the last `days` days with traffic, month by month, as known at the last training snapshot."""
    period, month = (artifacts.summary.train_first_day, artifacts.summary.train_last_day), None
    history = training.snapshots.history
    latest = history.service_days(period[0], min(period[1], day_of(history.until)))[-days:]
    months = len(np.unique(latest.astype("datetime64[M]")))
    for month in progress(history.latest_days(*period, days), "Months of training days", total=months):
        yield month
    if month is None:
        raise RideError(f"Silver has no trains from {period[0]} to {period[1]} to learn from. Run `ride build`.")


def latest_with_traffic(training: Training, days: int, scope: Scope = BENCHMARK) -> Training:
    """Keep the snapshots of the last `days` days that have any, within `MOST_EVENTS`, and add their traffic."""
    snapshots, day = training.snapshots, training.snapshots.times // DAY
    wanted = np.unique(day)[-days:]
    if (fitting := _days_that_fit(snapshots.history, wanted)) < len(wanted):
        log.info("Learning from the latest %d of %d days, to bound the memory.", fitting, len(wanted))
    latest = snapshots.part(int(np.searchsorted(day, wanted[-fitting])), len(day))
    validation = training.validation and training.validation.in_scope(scope).with_traffic()
    return replace(training, snapshots=latest.in_scope(scope).with_traffic(), validation=validation)


def _days_that_fit(history: History, days: Counts) -> int:
    """How many of the last of these days, counted from 1970, have `MOST_EVENTS` at most from the first on. Never 0."""
    period = day_of(days[0] * DAY), day_of(days[-1] * DAY)
    with history.tables(*period) as db:
        found = db.execute(sql.query("models/events_by_day.sql"), period).fetchnumpy()
    later_events = np.append(np.cumsum(np.asarray(found["events"])[::-1])[::-1], 0)
    return max(int((later_events[np.searchsorted(found["day"], days)] <= MOST_EVENTS).sum()), 1)
