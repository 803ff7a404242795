"""A baseline of "Transformers à Grande Vitesse": a delay follows linearly from the train's two delays before it."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from ride_pipeline.gold.arrays import Array, batches, ranges
from ride_pipeline.gold.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings, Training
from ride_pipeline.models.traffic import Traffic
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_FILE = "coefficients.parquet"
_TRANSLATION = np.array([1.0, 0.0, 0.0])
_AT_ONCE = 1 << 15


class Ar2Settings(ModelSettings):
    min_events: int = Field(20, ge=3)  # to fit a train number on
    ridge: PositiveFloat = 0.01  # pulls towards translation, so that there is a solution even if a delay never changes


class Ar2(Model[Ar2Settings]):
    Settings = Ar2Settings
    seeded = False

    coefficients: pd.DataFrame  # alpha, beta and gamma, by train number

    def fit(self, training: Training) -> None:
        traffic = Traffic.active(training.snapshots).as_of(training.snapshots.history.until)
        trains = np.unique(traffic.train_id)
        products = _products(traffic, traffic.trains_among(trains), len(trains))
        enough = products[:, 2, 2] >= self.settings.min_events
        left = products[enough, :3, :3] + self.settings.ridge * np.eye(3)
        right = products[enough, :3, 3] + self.settings.ridge * _TRANSLATION
        self.coefficients = pd.DataFrame(
            np.linalg.solve(left, right[:, :, None])[:, :, 0],
            index=pd.Index(trains[enough], dtype="str", name="train_id"),
            columns=["alpha", "beta", "gamma"],
        )

    def predict(self, snapshots: Snapshots) -> Forecast:
        state = snapshots.state
        delay = np.repeat(state.last_known_delay[:, None].astype(np.float32), FUTURE_EVENTS, axis=1)
        train = self.coefficients.index.get_indexer(snapshots.journeys.train_id)[state.journey]
        able = (train >= 0) & (state.passed >= 2)
        for rows in (batch[able[batch]] for batch in batches(snapshots.rows, _AT_ONCE)):
            alpha, beta, gamma = self.coefficients.to_numpy()[train[rows]].T
            latest, earlier = snapshots.past_delays(snapshots.past(rows, 2)).T
            for slot, planned_in in enumerate(snapshots.future(rows).planned_in.T):
                latest, earlier = np.maximum(alpha * latest + beta * earlier + gamma, -planned_in), latest
                delay[rows, slot] = latest
        return Forecast(delay, fallback=np.repeat(~able[:, None], FUTURE_EVENTS, axis=1))

    def save(self, directory: Path) -> None:
        self.coefficients.to_parquet(directory / _FILE)

    def load(self, directory: Path) -> None:
        self.coefficients = pd.read_parquet(directory / _FILE)


def _products(traffic: Traffic, train: Array, trains: int) -> Array:
    """For each train number, the sums of the products of: the last delay, the one before it, 1, and the next delay."""
    sums = np.zeros((trains, 4, 4))
    for journeys in batches(len(train), _AT_ONCE):
        events = ranges(traffic.first[journeys] + 2, np.maximum(traffic.event_count[journeys] - 2, 0))
        events = events[np.isfinite(traffic.delay(events))]
        terms = [traffic.delay(events - 1), traffic.delay(events - 2), np.ones(len(events)), traffic.delay(events)]
        owner = train[traffic.journey_of_event[events]]
        for i, j in np.ndindex(4, 4):
            sums[:, i, j] += np.bincount(owner, terms[i] * terms[j], trains)
    return sums
