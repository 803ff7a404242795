"""A baseline of "Transformers à Grande Vitesse": a delay follows linearly from the train's two delays before it."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from ride_pipeline.gold.arrays import Floats, batches, ranges
from ride_pipeline.gold.journeys import NEVER, Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, ModelSettings, Training, no_forecasts, with_fallback
from ride_pipeline.models.training.days import training_days

_FILE = "coefficients.parquet"
_TRANSLATION = np.array([1.0, 0.0, 0.0])
_AT_ONCE = 1 << 15
_MOST_GROWTH = 1.15  # of a delay per event. A few runs can fit more, which would multiply it eightfold in 15 events


class Ar2Settings(ModelSettings):
    days: PositiveInt = 365  # the latest to learn from
    min_events: int = Field(20, ge=3)  # to fit a train number on
    ridge: PositiveFloat = 0.01  # pulls towards translation, so that there is a solution even if a delay never changes


class Ar2(Model[Ar2Settings]):
    Settings = Ar2Settings
    seeded = False
    batched = True
    streams = True

    coefficients: pd.DataFrame  # alpha, beta and gamma, by train number

    def fit(self, training: Training) -> None:
        months = map(_products, training_days(training, self.artifacts, self.settings.days))
        sums = pd.concat(months).groupby(level=0).sum()
        products = sums.to_numpy().reshape(-1, 4, 4)
        enough = products[:, 2, 2] >= self.settings.min_events
        left = products[enough, :3, :3] + self.settings.ridge * np.eye(3)
        right = products[enough, :3, 3] + self.settings.ridge * _TRANSLATION
        fitted = pd.DataFrame(
            np.linalg.solve(left, right[:, :, None])[:, :, 0],
            index=pd.Index(sums.index[enough], dtype="str", name="train_id"),
            columns=["alpha", "beta", "gamma"],
        )
        self.coefficients = fitted[_growth(fitted.alpha.to_numpy(), fitted.beta.to_numpy()) <= _MOST_GROWTH]

    def predict(self, snapshots: Snapshots) -> Forecast:
        state, delay = snapshots.state, no_forecasts(snapshots)
        train = snapshots.journeys.train_index(self.coefficients.index)[state.journey]
        able = (train >= 0) & (state.passed >= 2)
        for rows in (batch[able[batch]] for batch in batches(snapshots.rows, _AT_ONCE)):
            alpha, beta, gamma = self.coefficients.to_numpy()[train[rows]].T
            latest, earlier = snapshots.past_delays(snapshots.past(rows, 2)).T
            for slot, planned_in in enumerate(snapshots.future(rows, snapshots.horizon).planned_in.T):
                latest, earlier = np.maximum(alpha * latest + beta * earlier + gamma, -planned_in), latest
                delay[rows, slot] = latest
        return with_fallback(delay, snapshots)

    def save(self, directory: Path) -> None:
        self.coefficients.to_parquet(directory / _FILE)

    def load(self, directory: Path) -> None:
        self.coefficients = pd.read_parquet(directory / _FILE)


def _growth(alpha: Floats, beta: Floats) -> Floats:
    """The factor by which a delay grows per event in the long run: the larger root of `x² = alpha x + beta`."""
    root = np.emath.sqrt(alpha**2 + 4 * beta)
    return np.asarray(np.maximum(np.abs(alpha + root), np.abs(alpha - root)) / 2)


def _products(journeys: Journeys) -> pd.DataFrame:
    """For each train number, the sums of the products of: the last delay, the one before it, 1, and the next delay."""
    events = ranges(journeys.first[:-1] + 2, np.maximum(np.diff(journeys.first) - 2, 0))
    events, delay = events[journeys.observed[events] != NEVER], journeys.delays().astype(float)
    terms = [delay[events - 1], delay[events - 2], np.ones(len(events)), delay[events]]
    train, trains = pd.factorize(journeys.train_id)
    owner = train[journeys.journey_of_event[events]]
    return pd.DataFrame(np.transpose([np.bincount(owner, a * b, len(trains)) for a in terms for b in terms]), trains)
