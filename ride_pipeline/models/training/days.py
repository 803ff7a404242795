"""The latest days of the training period, for a model that learns from all their traffic."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY
from ride_pipeline.gold.journeys import BENCHMARK, Journeys, Scope
from ride_pipeline.gold.tier.reader import TierArtifacts
from ride_pipeline.models.base import Training
from ride_pipeline.runtime.progress import progress


def training_days(training: Training, artifacts: TierArtifacts, days: int) -> Iterator[Journeys]:
    """The journeys of the last `days` days with traffic, month by month, as known at the last training snapshot."""
    period, month = (artifacts.summary.train_first_day, artifacts.summary.train_last_day), None
    for month in progress(training.snapshots.history.latest_days(*period, days), "Months of training days"):
        yield month
    if month is None:
        raise RideError(f"Silver has no trains from {period[0]} to {period[1]} to learn from. Run `ride build`.")


def latest_with_traffic(training: Training, days: int, scope: Scope = BENCHMARK) -> Training:
    """Keep the snapshots of the last `days` days that have any, and add the traffic around them."""
    snapshots, day = training.snapshots, training.snapshots.times // DAY
    latest = snapshots.part(int(np.searchsorted(day, np.unique(day)[-days:][0])), len(day))
    validation = training.validation and training.validation.in_scope(scope).with_traffic()
    return replace(training, snapshots=latest.in_scope(scope).with_traffic(), validation=validation)
