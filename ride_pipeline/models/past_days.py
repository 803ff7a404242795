"""Whole days of traffic, for a model that learns from every journey and not from snapshots alone."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import moments
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.tier.reader import TierArtifacts
from ride_pipeline.models.base import Training
from ride_pipeline.runtime.progress import progress


def latest_days(
    history: History, first_day: date, last_day: date, days: int, *, working_days: bool = False
) -> Iterator[Journeys]:
    """The journeys of a period's last so many days with traffic, a month at a time, the latest month first."""
    last_day = min(last_day, moments(history.until).item().date())
    while days > 0 and last_day >= first_day:
        start = max(first_day, last_day.replace(day=1))
        month = history.journeys(start, last_day)
        found = np.unique(month.service_date)
        found = (found[np.is_busday(found)] if working_days else found)[-days:]
        if len(found):
            yield month.take(np.flatnonzero(np.isin(month.service_date, found)))
        days, last_day = days - len(found), start - timedelta(days=1)


def training_days(training: Training, artifacts: TierArtifacts, days: int) -> Iterator[Journeys]:
    """The `latest_days` of the training period, as they were known at the last training snapshot."""
    period, found = (artifacts.summary.train_first_day, artifacts.summary.train_last_day), False
    for month in progress(latest_days(training.snapshots.history, *period, days), "Months of training days"):
        found = True
        yield month
    if not found:
        raise RideError(f"Silver has no trains from {period[0]} to {period[1]} to learn from. Run `ride build`.")
