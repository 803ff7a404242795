"""What the RIDE paper's four networks have in common, beyond the training loop."""

from collections.abc import Sequence
from typing import Any, TypeVar

import torch
from pydantic import NonNegativeInt

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.arrays import Indices
from ride_pipeline.gold.datasets.scaling import Feature
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.ride.presets import SEARCH_EPOCHS, by_paper_tier
from ride_pipeline.models.ride.seasons import TimeOfYear, feature_mask
from ride_pipeline.models.ride.whitening import whitened
from ride_pipeline.models.training.model import NeuralModel
from ride_pipeline.models.training.settings import NeuralSettings

_AS_IN_PAPER = {"schedule": "constant", "max_grad_norm": 0, "whiten": False, "time_of_year": True, "threads": 0}
_SHORT_TRAINING_RATES = (5e-4, 1e-2)


class RideNeuralSettings(NeuralSettings):
    whiten: bool = True  # the node embeddings
    time_of_year: TimeOfYear = None
    cpu_pass_size: NonNegativeInt = 0  # on a CPU, a batch's gradient is summed over passes of this size; 0: one pass


S = TypeVar("S", bound=RideNeuralSettings)


class RideNeuralModel(NeuralModel[S]):
    inputs = "paper"

    def columns_of(self, features: Sequence[Feature]) -> Indices:
        """Return the positions of the features that the network takes."""
        return feature_mask(features, self.settings.time_of_year, self.artifacts.summary).nonzero()[0]

    def pass_size(self, device: torch.device) -> int:
        return min(self.settings.cpu_pass_size, self.settings.batch_size) if device.type == "cpu" else 0

    def prepared(self, snapshots: Snapshots) -> Snapshots:
        return whitened(snapshots, self.artifacts) if self.settings.whiten else snapshots


def paper_presets(**settings: tuple[Any, Any]) -> dict[str, dict[str, Any]]:
    """Make the paper's presets from each setting's (standard, lite) values."""
    common = {"precision": ("auto", "fp32")} | settings
    return {tier: _AS_IN_PAPER | preset for tier, preset in by_paper_tier(**common).items()}


def suggest_schedule(trial: Any, tier: str, paper_lr: tuple[float, float]) -> dict[str, Any]:
    """Draw a trial's learning rate. On the paper's tiers a trial runs until it stops early, else the usual epochs."""
    if tier in PAPER_TIERS:
        return {"epochs": SEARCH_EPOCHS, "lr": trial.suggest_float("lr", *paper_lr, log=True)}
    return {"lr": trial.suggest_float("lr", *_SHORT_TRAINING_RATES, log=True)}
