"""Boosted trees for when a train that has not been seen yet will start.

Most of all error lies there, in a few long waits. A network soon learns those by heart, and trees much less so.
"""

from pathlib import Path
from typing import Any, Self

import numpy as np
import xgboost

from ride_pipeline.gold.arrays import Floats, Indices, Seconds
from ride_pipeline.models.flagship.feature_batch import FeatureBatch
from ride_pipeline.models.flagship.feature_file import FeatureFile
from ride_pipeline.models.flagship.feature_table import MINUTE
from ride_pipeline.models.flagship.settings import FORECAST_THREADS, FlagshipSettings
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.time_limit import limited

_FILE = "starts.ubj"
_BINS = 48
_PARAMETERS = {
    "max_depth": 7,
    "eta": 0.05,
    "subsample": 0.7,
    "colsample_bytree": 0.3,
    "min_child_weight": 100,
    "max_bin": _BINS,
    "base_score": 0,
    "disable_default_eval_metric": True,
}
_SMOOTH_WITHIN = 0.15  # the absolute error is rounded off this near to zero
_MOST_ROWS = 250_000
_FEWEST_ROWS = 400
_SHARE, _FIRST_RELEASE_SHARE = 0.5, 0.65  # of the trees in the blend with the networks


class StartDelayTrees:
    """Forecasts start delays. Without a booster, as on a tier with few such trains, the network's forecast stands."""

    def __init__(self, booster: xgboost.Booster | None) -> None:
        self.booster = booster
        if booster is not None:
            booster.set_param({"nthread": FORECAST_THREADS})

    @classmethod
    def fit(cls, stored: FeatureFile, settings: FlagshipSettings, seed: int) -> Self:
        if stored.waits < _FEWEST_ROWS or not settings.trees:
            return cls(None)
        inputs, waits = _sample(stored, np.random.default_rng(seed))
        # The median is the same on any scale, and on this one seconds and hours are learned at the same pace.
        wanted = np.arcsinh(waits / MINUTE)
        data = xgboost.QuantileDMatrix(inputs, wanted, max_bin=_BINS, nthread=settings.threads)
        del inputs

        def slopes(found: Floats, _: Any) -> tuple[Floats, Floats]:
            return np.clip((found - wanted) / _SMOOTH_WITHIN, -1, 1), np.ones_like(wanted)

        booster = xgboost.Booster(_PARAMETERS | {"seed": seed, "nthread": settings.threads}, [data])
        for tree in limited(range(settings.trees), "Trees"):
            booster.update(data, tree, slopes)
        return cls(booster.reset())

    def shift(self, features: FeatureBatch, medians: Seconds, first_release: bool = False) -> Seconds:
        """(slots): the seconds to add to the network's medians. All of a train's events move with its start."""
        shift, rows = np.zeros(len(features.slots)), np.flatnonzero(~features.started)
        if self.booster is not None and len(rows):
            start = MINUTE * np.sinh(self.booster.inplace_predict(_inputs(features, rows)))
            share = _FIRST_RELEASE_SHARE if first_release else _SHARE
            shift[rows] = share * (start - medians[features.first_slot[rows]])
        return np.repeat(shift, features.slots)

    def save(self, directory: Path) -> None:
        (directory / _FILE).write_bytes(b"" if self.booster is None else self.booster.save_raw("ubj"))

    @classmethod
    def load(cls, directory: Path) -> Self:
        stored = bytearray((directory / _FILE).read_bytes())
        return cls(xgboost.Booster(model_file=stored) if stored else None)


def _sample(stored: FeatureFile, random: np.random.Generator) -> tuple[Floats, Seconds]:
    """The inputs and the waits of about `_MOST_ROWS` trains, or of all if they are fewer."""
    drawn = random.random(stored.waits) < _MOST_ROWS / stored.waits
    inputs = np.empty((drawn.sum(), _inputs(stored[0], np.arange(0)).shape[1]), np.float32)
    waits, filled = np.empty(len(inputs), np.float32), 0
    for snapshot in progress(stored, "Sampling waits"):
        rows = snapshot.waiting
        rows, drawn = rows[drawn[: len(rows)]], drawn[len(rows) :]
        inputs[filled : filled + len(rows)] = _inputs(snapshot, rows)
        waits[filled : filled + len(rows)] = snapshot.change[snapshot.first_slot[rows]]
        filled += len(rows)
    return inputs, waits


def _inputs(features: FeatureBatch, rows: Indices) -> Floats:
    ends = (features.first_slot[rows], features.first_slot[rows + 1] - 1)
    return np.hstack([features.row_features[rows], *(features.slot_features[end] for end in ends)], dtype=np.float32)
