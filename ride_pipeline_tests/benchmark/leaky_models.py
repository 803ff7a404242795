"""A model that tries to look ahead, in the way that its setting names."""

import numpy as np

import ride_pipeline
from ride_pipeline import Forecast, Model, ModelSettings
from ride_pipeline.gold.arrays import day_of, moments


class Peeker(Model):
    class Settings(ModelSettings):
        at: str = "nothing"

    seeded = False

    def predict(self, snapshots):
        peeked = getattr(self, self.settings.at)(snapshots)
        return Forecast(np.zeros((snapshots.rows, 15)) + snapshots.state.last_known_delay[:, None] + peeked)

    def nothing(self, snapshots):
        return 0

    def labels(self, snapshots):
        return snapshots.targets().delay - snapshots.state.last_known_delay[:, None]

    def lines(self, snapshots):
        lines = np.asarray(snapshots.journeys.arr_line)[snapshots.future().event]
        return 10 * np.char.str_len(lines.astype(str))

    def trains(self, snapshots):
        today = snapshots.history.journeys(*[day_of(snapshots.times[0])] * 2)
        return (today.window[0] > snapshots.times[0]).sum()

    def stops(self, snapshots):
        return np.maximum(snapshots.events_ahead() - 15, 0)[:, None]

    def files(self, snapshots):
        query = "select avg(delay_sec) filter (observed_ts > ?) as mean from silver.events"
        return ride_pipeline.open_data().sql(query, [moments(snapshots.times[0]).item()])["mean"].fillna(0)[0]

    def dice(self, snapshots):
        return np.random.default_rng().random() * 1000


class BatchPeeker(Peeker):
    batched = True
