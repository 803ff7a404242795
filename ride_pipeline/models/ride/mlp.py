"""The paper's multilayer perceptron: one train's tabular features in, its next 15 delays out."""

from itertools import pairwise
from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt
from torch import nn

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.arrays import Indices
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.features import FAMILIES
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.ride.neural import RideNeuralModel, RideNeuralSettings, paper_presets, suggest_schedule
from ride_pipeline.models.ride.tabular_rows import TabularRows
from ride_pipeline.models.training.examples import Examples
from ride_pipeline.models.training.settings import Dropout


class MlpSettings(RideNeuralSettings):
    hidden_dims: tuple[PositiveInt, ...] = (256, 256)
    dropout: Dropout = 0.0
    epochs: PositiveInt = 6
    weight_decay: NonNegativeFloat = 0.3
    without: Literal[FAMILIES] | None = None  # type: ignore[valid-type]  # a feature family to leave out


def _pyramid(peak: int) -> tuple[int, ...]:
    """Return layer widths that double from 256 to the peak, and halve again."""
    rising = [width for width in (256, 512, 1024, 2048) if width < peak]
    return (*rising, peak, *reversed(rising))


class Mlp(RideNeuralModel[MlpSettings]):
    Settings = MlpSettings
    presets = paper_presets(
        hidden_dims=(_pyramid(2048), _pyramid(4096)),
        dropout=(0.10, 0.15),
        epochs=(64, 72),
        batch_size=(4096, 1024),
        lr=(1.31e-4, 1.09e-4),
        weight_decay=(1.68e-6, 1.09e-5),
        precision=("fp32", "fp32"),
    )

    @property
    def columns(self) -> Indices:
        left_out = np.flatnonzero([feature.family == self.settings.without for feature in tabular.FEATURES])
        return np.setdiff1d(self.columns_of(tabular.FEATURES), left_out)

    def build(self) -> nn.Module:
        widths = [len(self.columns), *self.settings.hidden_dims]
        layers = nn.Sequential()
        for inputs, outputs in pairwise(widths):
            layers.extend([nn.Linear(inputs, outputs), nn.ReLU(inplace=True), nn.Dropout(self.settings.dropout)])
        return layers.append(nn.Linear(widths[-1], len(tabular.TARGETS)))

    def examples(self, snapshots: Snapshots) -> Examples:
        return TabularRows(self.prepared(snapshots), self.artifacts.tabular, self.columns)

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        peaks = [512, 1024, 2048, 4096] if tier in PAPER_TIERS else [256, 512]
        return suggest_schedule(trial, tier, paper_lr=(1e-4, 3e-3)) | {
            "hidden_dims": _pyramid(trial.suggest_categorical("peak_width", peaks)),
            "dropout": trial.suggest_categorical("dropout", [0.05, 0.10, 0.15, 0.20, 0.25]),
            "batch_size": trial.suggest_categorical("batch_size", [512, 1024, 2048, 4096]),
            "weight_decay": trial.suggest_float("weight_decay", 1e-6, 1e-3, log=True),
        }
