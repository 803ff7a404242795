"""A model of one's own. Try it: ride train examples/usual_change.py:UsualChange --tier demo"""

import numpy as np

from ride_pipeline import Forecast, Model, ModelSettings, Training


class UsualChange(Model):
    """A train's delay changes as it usually does so many events ahead, for trains as late as it is."""

    class Settings(ModelSettings):
        late_sec: int = 120

    seeded = False

    def fit(self, training: Training):
        snapshots = training.snapshots
        now, targets = snapshots.state.last_known_delay, snapshots.targets()
        change = np.where(targets.valid, targets.delay - now[:, None], np.nan)
        late = now > self.settings.late_sec
        # A row of zeros stands in where no train was seen so far ahead.
        groups = [np.vstack([change[rows], np.zeros(15)]) for rows in (~late, late)]
        self.quantiles = np.stack([np.nanquantile(group, [0.5, 0.1, 0.9], axis=0) for group in groups], axis=1)

    def predict(self, snapshots):
        now = snapshots.state.last_known_delay
        delay, low, high = now[:, None] + self.quantiles[:, (now > self.settings.late_sec).astype(int)]
        return Forecast(delay, low, high)

    def save(self, directory):
        np.save(directory / "quantiles.npy", self.quantiles)

    def load(self, directory):
        self.quantiles = np.load(directory / "quantiles.npy")

    @classmethod
    def search_space(cls, trial, tier):
        return {"late_sec": trial.suggest_int("late_sec", 0, 600)}
