"""Where a model makes no forecast, translation does."""

import numpy as np

from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast
from ride_pipeline.store.tables.gold import FUTURE_EVENTS


def no_forecasts(snapshots: Snapshots) -> Array:
    """Delays for a model to fill in where it can."""
    return np.full((snapshots.rows, FUTURE_EVENTS), np.nan, np.float32)


def or_translation(delay: Array, snapshots: Snapshots) -> Forecast:
    missing = np.isnan(delay)
    return Forecast(
        np.where(missing, snapshots.state.last_known_delay[:, None].astype(np.float32), delay), fallback=missing
    )
