"""The paper's Transformer: each train of a snapshot is a token, and attends to all the others."""

from copy import deepcopy
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt, model_validator
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention

from ride_pipeline.gold.arrays import Floats, Indices, offsets
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.ride.neural import RideNeuralModel, RideNeuralSettings, paper_presets, suggest_schedule
from ride_pipeline.models.ride.tabular_rows import TabularRows
from ride_pipeline.models.training.device import mixed_precision
from ride_pipeline.models.training.examples import Examples, Nest
from ride_pipeline.models.training.settings import Dropout

_TOKENS_MULTIPLE = 32  # a CPU compiles its bf16 products anew for each shape, so shapes must recur


class TransformerSettings(RideNeuralSettings):
    d_model: PositiveInt = 96
    nhead: PositiveInt = 2
    num_layers: PositiveInt = 3
    dim_feedforward: PositiveInt = 192
    dropout: Dropout = 0.0
    norm_first: bool = True  # which bears a higher learning rate
    epochs: PositiveInt = 6
    batch_size: PositiveInt = 16
    weight_decay: NonNegativeFloat = 0.1

    @model_validator(mode="after")
    def _heads_divide_width(self) -> Self:
        if self.d_model % self.nhead:
            raise ValueError("d_model should be a multiple of nhead")
        return self


class Padding(NamedTuple):
    """Maps tokens, which lie end to end, to the padded (snapshots, trains) layout that only attention uses."""

    token: Nest  # (snapshots, trains): the token at each place; any token where it is padded
    mask: Nest  # (snapshots, trains): false where it is padded
    position: Nest  # (tokens,): each token's place in the flattened layout
    trains: int  # the tokens after these only fill the batch up


class Tokens(TabularRows):
    by_snapshot = True

    def inputs(self, chosen: Indices) -> tuple[Floats, Padding]:
        trains = self.snapshots.first_row[chosen + 1] - self.snapshots.first_row[chosen]
        place = np.arange(trains.max())
        mask = place < trains[:, None]
        rows = self.rows(chosen)
        tokens = len(rows) + -len(rows) % _TOKENS_MULTIPLE
        position = np.resize(np.flatnonzero(mask), tokens)
        padding = Padding((offsets(trains)[:-1, None] + place) * mask, mask, position, len(rows))
        return self[np.resize(rows, tokens)], padding


class EncoderLayer(nn.Module):
    """PyTorch's `TransformerEncoderLayer`, without the work that it spends on padding."""

    def __init__(self, settings: TransformerSettings) -> None:
        super().__init__()
        self.settings, width = settings, settings.d_model
        self.query_key_value, self.mix = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.feed_forward = nn.Sequential(
            nn.Linear(width, settings.dim_feedforward),
            nn.ReLU(inplace=True),
            nn.Dropout(settings.dropout),
            nn.Linear(settings.dim_feedforward, width),
        )
        self.norm1, self.norm2, self.dropout = nn.LayerNorm(width), nn.LayerNorm(width), nn.Dropout(settings.dropout)
        nn.init.xavier_uniform_(self.query_key_value.weight)
        nn.init.zeros_(self.query_key_value.bias)
        nn.init.zeros_(self.mix.bias)

    def forward(self, tokens: Tensor, padding: Padding) -> Any:
        if self.settings.norm_first:
            tokens = tokens + self.dropout(self.attend(self.norm1(tokens), padding))
            return tokens + self.dropout(self.feed_forward(self.norm2(tokens)))
        tokens = self.norm1(tokens + self.dropout(self.attend(tokens, padding)))
        return self.norm2(tokens + self.dropout(self.feed_forward(tokens)))

    def attend(self, tokens: Tensor, padding: Padding) -> Any:
        projected = self.query_key_value(tokens)
        if tokens.device.type == "cpu":  # where attention is faster in fp32
            projected = projected.float()
        padded = projected.index_select(0, padding.token.flatten())
        query, key, value = padded.view(*padding.token.shape, 3, self.settings.nhead, -1).permute(2, 0, 3, 1, 4)
        dropout = self.settings.dropout if self.training else 0.0
        with mixed_precision(tokens.device, bf16=False):
            attended = scaled_dot_product_attention(query, key, value, padding.mask[:, None, None], dropout)
        return self.mix(attended.transpose(1, 2).reshape(-1, self.settings.d_model).index_select(0, padding.position))


class Encoder(nn.Module):
    def __init__(self, settings: TransformerSettings, features: int) -> None:
        super().__init__()
        self.embed = nn.Linear(features, settings.d_model)
        layer = EncoderLayer(settings)  # all start alike, as in PyTorch's `TransformerEncoder`, which the authors use
        self.layers = nn.ModuleList(deepcopy(layer) for _ in range(settings.num_layers))
        self.head = nn.Linear(settings.d_model, len(tabular.TARGETS))

    def forward(self, inputs: tuple[Tensor, Padding]) -> Any:
        features, padding = inputs
        tokens = self.embed(features).float()  # the residual sums stay in fp32
        for layer in self.layers:
            tokens = layer(tokens, padding)
        return self.head(tokens)[: padding.trains]


class Transformer(RideNeuralModel[TransformerSettings]):
    Settings = TransformerSettings
    presets = paper_presets(
        d_model=(512, 256),
        nhead=(1, 1),
        num_layers=(6, 6),
        dim_feedforward=(2048, 1024),
        dropout=(0.35, 0.30),
        batch_size=(128, 32),
        cpu_pass_size=(4, 8),
        lr=(6.58e-5, 1.27e-4),
        weight_decay=(2.44e-5, 1.85e-6),
        epochs=(60, 58),
        norm_first=(False, False),
    )

    def build(self) -> nn.Module:
        return Encoder(self.settings, len(self.columns_of(tabular.FEATURES)))

    def examples(self, snapshots: Snapshots) -> Examples:
        return Tokens(self.prepared(snapshots), self.artifacts.tabular, self.columns_of(tabular.FEATURES))

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        widths, depth, sizes = {
            "standard": ([128, 256, 512, 1024], 6, [32, 64, 128, 256]),
            "lite": ([128, 256, 512], 6, [16, 32, 64]),
        }.get(tier, ([64, 128], 3, [16, 32, 64]))
        width = trial.suggest_categorical("d_model", widths)
        return suggest_schedule(trial, tier, paper_lr=(5e-5, 5e-3)) | {
            "d_model": width,
            "nhead": trial.suggest_categorical("nhead", [1, 2, 4, 8]),
            "num_layers": trial.suggest_int("num_layers", 2, depth),
            "dim_feedforward": 4 * width,
            "dropout": trial.suggest_categorical("dropout", [0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35]),
            "batch_size": trial.suggest_categorical("batch_size", sizes),
            "weight_decay": trial.suggest_float("weight_decay", 1e-6, 1e-4, log=True),
        }
