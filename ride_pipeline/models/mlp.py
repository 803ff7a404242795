"""The paper's multilayer perceptron: one train's tabular features in, its next 15 delays out."""

from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from torch import nn

from ride_pipeline.gold import tabular
from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.features import FAMILIES
from ride_pipeline.gold.scaling import Scaling
from ride_pipeline.gold.snapshots import Snapshots
from ride_pipeline.models.neural.examples import Examples
from ride_pipeline.models.neural.model import NeuralModel
from ride_pipeline.models.neural.settings import Dropout, PaperNetworkSettings
from ride_pipeline.models.neural.whitening import whitened


class MlpSettings(PaperNetworkSettings):
    hidden_dims: tuple[PositiveInt, ...] = (256, 256)
    dropout: Dropout = 0.0
    epochs: PositiveInt = 10
    lr: PositiveFloat = 2e-3
    without: Literal[FAMILIES] | None = None  # type: ignore[valid-type]  # a feature family to leave out


class Rows(Examples):
    def __init__(self, snapshots: Snapshots, scaling: Scaling, columns: Array) -> None:
        super().__init__(snapshots, scaling)
        self.columns = columns

    def inputs(self, chosen: Array) -> Array:
        matrix = tabular.inputs(self.snapshots, chosen, self.scaling)
        return matrix if len(self.columns) == matrix.shape[1] else np.take(matrix, self.columns, axis=1)


class Mlp(NeuralModel[MlpSettings]):
    Settings = MlpSettings
    inputs = "paper"

    @property
    def columns(self) -> Array:
        return np.flatnonzero([feature.family != self.settings.without for feature in tabular.FEATURES])

    def build(self) -> nn.Module:
        widths = [len(self.columns), *self.settings.hidden_dims]
        layers = nn.Sequential()
        for narrow, wide in pairwise(widths):
            layers.extend([nn.Linear(narrow, wide), nn.ReLU(inplace=True), nn.Dropout(self.settings.dropout)])
        return layers.append(nn.Linear(widths[-1], len(tabular.TARGETS)))

    def examples(self, snapshots: Snapshots) -> Examples:
        snapshots = whitened(snapshots, self.pins) if self.settings.whiten else snapshots
        return Rows(snapshots, self.pins.tabular, self.columns)
