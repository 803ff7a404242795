"""The paper's LSTM: an encoder reads a train's past events, and a decoder walks through its future ones."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn
from torch.nn.utils.rnn import PackedSequence

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.arrays import Indices
from ride_pipeline.gold.datasets import sequential, tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.ride.neural import RideNeuralModel, RideNeuralSettings, paper_presets, suggest_schedule
from ride_pipeline.models.training.device import mixed_precision
from ride_pipeline.models.training.examples import Examples, Nest
from ride_pipeline.models.training.settings import Dropout
from ride_pipeline.store.tables.gold import FUTURE_EVENTS


class LstmSettings(RideNeuralSettings):
    hidden_dim: PositiveInt = 64
    num_layers: PositiveInt = 1
    static_hidden_dim: PositiveInt = 64
    static_out_dim: PositiveInt = 32
    head_hidden_dim: PositiveInt = 64
    dropout: Dropout = 0.0
    epochs: PositiveInt = 4
    batch_size: PositiveInt = 256
    lr: PositiveFloat = 5e-3


class Batch(NamedTuple):
    """Inputs, with the future packed step by step and unpadded: a step cannot change the forecasts before it."""

    static: Nest
    past: Nest
    future: Nest  # for each real step, its features and its place within the horizon
    row: Nest
    step: Nest
    rows_by_step: list[int]


class Sequences(Examples):
    def __init__(self, snapshots: Snapshots, scaling: Scaling, static_columns: Indices) -> None:
        super().__init__(snapshots, scaling)
        self.static_columns = static_columns

    def rows(self, chosen: Indices) -> Indices:
        """Order the rows by their events ahead, longest first, as packing needs them."""
        return np.asarray(chosen[np.argsort(-self.snapshots.events_ahead(chosen), kind="stable")])

    def inputs(self, chosen: Indices) -> Batch:
        rows = self.rows(chosen)
        static, past, future = sequential.inputs(self.snapshots, rows, self.scaling)
        step, row = np.nonzero(np.arange(FUTURE_EVENTS)[:, None] < self.snapshots.events_ahead(rows))
        future = np.hstack([future[row, step], step[:, None] / (FUTURE_EVENTS - 1)], dtype=np.float32)
        return Batch(static[:, self.static_columns], past, future, row.copy(), step.copy(), np.bincount(step).tolist())


def _in_fp32(lstm: nn.LSTM, *arguments: Any) -> Any:
    """Run the LSTM in fp32: not every processor has its kernels in bf16, and a cell's sum needs the digits."""
    with mixed_precision(next(lstm.parameters()).device, bf16=False):
        return lstm(*arguments)


class EncoderDecoder(nn.Module):
    def __init__(self, settings: LstmSettings, static_features: int) -> None:
        super().__init__()
        width, layers = settings.hidden_dim, settings.num_layers

        def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
            dropout = nn.Dropout(settings.dropout)
            return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), dropout, nn.Linear(hidden, outputs))

        def lstm(inputs: int) -> nn.LSTM:
            return nn.LSTM(inputs, width, layers, batch_first=True, dropout=settings.dropout if layers > 1 else 0)

        def tanh_layer() -> nn.Sequential:
            return nn.Sequential(nn.Linear(width, width), nn.Tanh())

        self.static = mlp(static_features, settings.static_hidden_dim, settings.static_out_dim).append(nn.ReLU())
        self.encoder = lstm(sequential.PAST.shape[1])
        self.attention: nn.Module = tanh_layer().append(nn.Linear(width, 1))
        self.first_hidden: nn.Module = tanh_layer()
        self.first_cell: nn.Module = tanh_layer()
        self.decoder = lstm(width + settings.static_out_dim + sequential.FUTURE.shape[1] + 1)
        self.head = mlp(width, settings.head_hidden_dim, 1)

    def forward(self, batch: Batch) -> Tensor:
        states, (hidden, cell) = _in_fp32(self.encoder, batch.past)
        pooled = (self.attention(states).softmax(dim=1) * states).sum(dim=1)
        context = torch.cat([pooled, self.static(batch.static)], dim=1)
        steps = torch.cat([context.index_select(0, batch.row), batch.future], dim=1)
        start = (self.first_hidden(hidden).float(), self.first_cell(cell).float())
        decoded, _ = _in_fp32(self.decoder, PackedSequence(steps.float(), torch.tensor(batch.rows_by_step)), start)
        changes: Tensor = self.head(decoded.data)[:, 0]
        return changes.new_zeros(len(context), FUTURE_EVENTS).index_put((batch.row, batch.step), changes)


class FirstReleaseEncoderDecoder(EncoderDecoder):
    """Only for the weights of the first release, whose attention, bridges and static encoder end linearly."""

    def __init__(self, settings: LstmSettings, static_features: int) -> None:
        super().__init__(settings, static_features)
        width = settings.hidden_dim
        self.static.pop(-1)
        self.attention = nn.Linear(width, 1, bias=False)
        self.first_hidden, self.first_cell = nn.Linear(width, width), nn.Linear(width, width)


class Lstm(RideNeuralModel[LstmSettings]):
    Settings = LstmSettings
    ragged = True
    presets = paper_presets(
        batch_size=(2048, 512),
        cpu_pass_size=(512, 512),
        lr=(1.99e-3, 1.32e-3),
        weight_decay=(3.41e-5, 1.72e-5),
        hidden_dim=(512, 512),
        num_layers=(3, 3),
        dropout=(0.20, 0.15),
        static_hidden_dim=(512, 512),
        static_out_dim=(256, 256),
        head_hidden_dim=(512, 512),
        epochs=(13, 12),
    )

    def build(self) -> nn.Module:
        return EncoderDecoder(self.settings, len(self.columns_of(tabular.STATIC)))

    def build_for(self, weights: Collection[str]) -> nn.Module:
        kind = FirstReleaseEncoderDecoder if "attention.weight" in weights else EncoderDecoder
        return kind(self.settings, len(self.columns_of(tabular.STATIC)))

    def examples(self, snapshots: Snapshots) -> Examples:
        return Sequences(self.prepared(snapshots), self.artifacts.sequential, self.columns_of(tabular.STATIC))

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        widths, depth = ([128, 256, 512], 3) if tier in PAPER_TIERS else ([64, 128], 2)
        width = trial.suggest_categorical("hidden_dim", widths)
        return suggest_schedule(trial, tier, paper_lr=(5e-5, 2e-3)) | {
            "batch_size": trial.suggest_categorical("batch_size", [512, 1024, 2048]),
            "weight_decay": trial.suggest_float("weight_decay", 1e-6, 1e-4, log=True),
            "hidden_dim": width,
            "num_layers": trial.suggest_int("num_layers", 1, depth),
            "dropout": trial.suggest_categorical("dropout", [0.05, 0.10, 0.15, 0.20, 0.25]),
            "static_hidden_dim": width,
            "static_out_dim": width // 2,
            "head_hidden_dim": width,
        }
