"""The settings of the training loop."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.training.device import Device, Threads

Dropout = Annotated[float, Field(ge=0, lt=1)]


class NeuralSettings(ModelSettings):
    epochs: PositiveInt = 10
    batch_size: PositiveInt = 512  # in examples: rows, or whole snapshots
    lr: PositiveFloat = 2e-3
    weight_decay: NonNegativeFloat = 0.01
    schedule: Literal["cosine", "constant"] = "cosine"  # cosine warms up first, and ends at zero
    max_grad_norm: NonNegativeFloat = 1.0  # 0: no clipping
    early_stopping: bool = False  # hold out the last tenth, as a search always does
    patience: PositiveInt = 6
    device: Device = "auto"
    precision: Literal["auto", "fp32", "bf16"] = "auto"  # of training; forecasts are always in fp32
    threads: Threads = 1
