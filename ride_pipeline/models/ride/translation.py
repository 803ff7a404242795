"""The baseline that railways use: a train stays as late as it is."""

from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings, last_known_delays


class Translation(Model[ModelSettings]):
    inputs = "paper"
    batched = True
    seeded = False

    def predict(self, snapshots: Snapshots) -> Forecast:
        return Forecast(last_known_delays(snapshots))
