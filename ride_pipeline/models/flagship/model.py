"""The model `flagship`."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from safetensors.torch import load_file, save_file
from torch import Tensor

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Floats, Seconds
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Training, last_known_delays
from ride_pipeline.models.flagship.calibration import Calibration
from ride_pipeline.models.flagship.encoding import Statistics
from ride_pipeline.models.flagship.feature_batch import (
    FeatureBatch,
    drawable,
    feature_batches,
    own_targets,
    sampled_feature_batches,
)
from ride_pipeline.models.flagship.feature_file import FeatureFile
from ride_pipeline.models.flagship.inputs import NetworkInputs, SampledSnapshots
from ride_pipeline.models.flagship.muon import Muon
from ride_pipeline.models.flagship.network import LEVELS, Ensemble, FlagshipNetwork, Outputs, loss
from ride_pipeline.models.flagship.recent_errors import RecentErrors
from ride_pipeline.models.flagship.settings import FORECAST_THREADS, FlagshipSettings
from ride_pipeline.models.flagship.start_delay_trees import StartDelayTrees
from ride_pipeline.models.training.device import torch_device
from ride_pipeline.models.training.model import NeuralModel
from ride_pipeline.models.training.prefetch import map_nest
from ride_pipeline.runtime.time_limit import limited

_FILE = "statistics.safetensors"
_HELD_OUT_DAYS, _HELD_OUT_SHARES = 6, (0.05, 0.2)  # the last training days, to calibrate on; the least and the most
_FEWEST_TARGETS = 10_000_000  # by default
_CALIBRATION_SHARE, _MOST_TO_CALIBRATE = 0.05, 500_000  # of the targets that training draws
_SAMPLE_TRAINS = 50_000
_SHORT_HISTORY_SHARE = 0.2
_REPORTED = [LEVELS.index(level) for level in (0.1, 0.5, 0.9)]

log = logging.getLogger(__name__)


class Flagship(NeuralModel[FlagshipSettings]):
    Settings = FlagshipSettings
    presets: ClassVar = {
        "demo": {"targets": 300_000, "trees": 150, "width": 32, "networks": 1, "epochs": 2, "threads": 1},
        "lite": {"targets": 30_000_000, "threads": 0},
        "standard": {"targets": 100_000_000, "threads": 0},
    }
    streams = True

    module: Ensemble | FlagshipNetwork
    statistics: dict[str, Statistics]  # of rows and of slots
    start_trees: StartDelayTrees
    calibration: Calibration
    recent_errors: RecentErrors

    def fit(self, training: Training) -> None:
        days = len(np.unique(training.snapshots.times // DAY))
        training = training.with_validation(float(np.clip(_HELD_OUT_DAYS / days, *_HELD_OUT_SHARES)))
        assert training.validation is not None
        torch_device(self.settings.device)  # an absent one is refused before the examples are made
        targets = self.settings.targets or max(round(own_targets(training.snapshots)), _FEWEST_TARGETS)
        with FeatureFile(training.checkpoints) as stored:
            self.fit_examples(self._drawn(training.snapshots, targets, stored), replace(training, validation=None))
        self.recent_errors = RecentErrors.after(training.snapshots)
        held_out = self._calibrate(training.validation, targets)
        training.report(self.settings.epochs, {"validation_mae": held_out})

    def build(self) -> Ensemble | FlagshipNetwork:
        network = partial(FlagshipNetwork, self.settings, self.statistics["rows"], self.statistics["slots"])
        if self.hindsight:
            return network(first_release=True)
        return Ensemble(network(first_release=False) for _ in range(self.settings.networks))

    def loss(self, outputs: Outputs, targets: Tensor) -> Tensor:
        return loss(outputs, targets)

    def optimizer(self) -> Muon:
        return Muon(self.module, self.module.matrices(), self.settings.lr, self.settings.weight_decay)

    def predict(self, snapshots: Snapshots) -> Forecast:
        """Forecast with 80% intervals. Rows with no event ahead keep their last known delay."""
        found, without = np.repeat(last_known_delays(snapshots)[None], len(_REPORTED), axis=0), self.settings.without
        stretch = self.recent_errors.factors(snapshots, without, self._calibrated) if snapshots.rows else np.ones(0)
        count = len(np.unique(snapshots.state.snapshot[snapshots.events_ahead() > 0]))
        for features in limited(feature_batches(snapshots, without), "Forecasting", size=_snapshots_in, total=count):
            row = np.repeat(features.row, features.slots)
            found[:, row, features.rank] += self._calibrated(features, stretch[snapshots.state.snapshot[row]]).T
        return Forecast(found[1], low=found[0], high=found[2])

    def save(self, directory: Path) -> None:
        super().save(directory)
        self.start_trees.save(directory)
        tensors = {
            f"{part}/{name}": values
            for part, statistics in self.statistics.items()
            for name, values in statistics._asdict().items()
        }
        others = vars(self.calibration) | {"clock": self.recent_errors.clock, "first_day": self.recent_errors.first_day}
        save_file(tensors | {name: torch.tensor(values) for name, values in others.items()}, directory / _FILE)

    def load(self, directory: Path) -> None:
        tensors = load_file(directory / _FILE)
        self.hindsight = "clock" not in tensors
        step, reach, first_day = (int(tensors.get(name, 0)) for name in ("step_sec", "reach_sec", "first_day"))
        self.calibration = Calibration(tensors["factors"].numpy().copy(), step, reach)
        self.recent_errors = RecentErrors(np.array(tensors.get("clock", torch.zeros(0)).tolist(), int), first_day)
        self.statistics = {
            part: Statistics(*(tensors[f"{part}/{name}"].clone() for name in Statistics._fields))
            for part in ("rows", "slots")
        }
        self.start_trees = StartDelayTrees.load(directory)
        super().load(directory)

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        return {
            "width": trial.suggest_categorical("width", [48, 64, 96]),
            "layers": trial.suggest_int("layers", 2, 4),
            "dropout": trial.suggest_float("dropout", 0, 0.3),
            "lr": trial.suggest_float("lr", 2e-3, 1e-2, log=True),
            "weight_decay": trial.suggest_float("weight_decay", 0.03, 0.5, log=True),
        }

    def _drawn(self, snapshots: Snapshots, targets: int, stored: FeatureFile) -> SampledSnapshots:
        """Draw the examples into the file, and fit the encoders' statistics and the start delay trees on them."""
        settings, random = self.settings, np.random.default_rng(self.seed)
        parts = sampled_feature_batches(snapshots, settings.without, targets, random, _SHORT_HISTORY_SHARE)
        stored.write(parts, drawable(snapshots, targets))
        if not len(stored):
            raise RideError("The training snapshots have no event to forecast. Give the tier more in ride.toml.")
        log.info("Learning from %s targets, which take %.1f GB of disk.", f"{stored.targets:,}", stored.size / 1e9)
        drawn = SampledSnapshots(stored, settings.networks)
        self.statistics = _statistics(drawn.sample(_SAMPLE_TRAINS))
        self.start_trees = StartDelayTrees.fit(stored, settings, self.seed)
        return drawn

    def _calibrate(self, held_out: Snapshots, targets: int) -> float:
        """Fit the rounding and the interval factors on held-out snapshots, and return their MAE in seconds."""
        count, random = min(int(targets * _CALIBRATION_SHARE), _MOST_TO_CALIBRATE) + 1, np.random.default_rng(self.seed)
        if not (parts := list(sampled_feature_batches(held_out, self.settings.without, count, random))):
            self.calibration = Calibration(np.ones((2, 2)))
            return np.nan
        features = FeatureBatch.joined(parts)
        self.calibration = Calibration.fit(quantiles := self._quantiles(features), features)
        errors = np.abs(self.calibration.rounded(quantiles[:, 1], features) - features.change)
        return float(np.nanmean(errors)) if not np.isnan(errors).all() else np.nan

    def _calibrated(self, features: FeatureBatch, stretch: Floats | float = 1) -> Seconds:
        return self.calibration.apply(self._quantiles(features), features, stretch)

    def _quantiles(self, features: FeatureBatch) -> Seconds:
        """(slots, 3): the 10%, 50% and 90% quantiles of the change of delay in seconds, before calibration."""
        device, parts = next(self.module.parameters()).device, []
        with self._torch(FORECAST_THREADS), torch.no_grad():
            # One at a time: the last digits depend on the batch, and rounding would make a minute of them.
            for snapshot in map(features.snapshot, range(len(features.first_row) - 1)):
                batch = map_nest(lambda array: torch.as_tensor(array, device=device), NetworkInputs.of(snapshot))
                parts.append(self.module.eval()(batch).quantiles[:, _REPORTED].cpu().numpy())
        low, median, high = np.concatenate(parts).T
        return np.column_stack([low, median + self.start_trees.shift(features, median, self.hindsight), high])


def _snapshots_in(features: FeatureBatch) -> int:
    return len(features.first_row) - 1


def _statistics(sample: FeatureBatch) -> dict[str, Statistics]:
    return {
        "rows": Statistics.of(sample.row_features, sample.row_keys, sample.families),
        "slots": Statistics.of(sample.slot_features, sample.slot_keys),
    }
