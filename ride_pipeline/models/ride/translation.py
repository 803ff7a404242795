"""The baseline that railways use: a train stays as late as it is."""

import numpy as np

from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings
from ride_pipeline.store.tables.gold import FUTURE_EVENTS


class Translation(Model[ModelSettings]):
    inputs = "paper"
    seeded = False

    def predict(self, snapshots: Snapshots) -> Forecast:
        return Forecast(np.repeat(snapshots.state.last_known_delay[:, None].astype(np.float32), FUTURE_EVENTS, axis=1))
