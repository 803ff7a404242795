"""The settings of the training loop."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.device import Device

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
    # Small networks gain little from more, and with a fixed count the result does not depend on the cores. 0: all.
    threads: int = Field(1, ge=0, le=1024)


class PaperNetworkSettings(NeuralSettings):
    whiten: bool = True  # the node embeddings: see `whitening`


PAPER_TIERS = ("lite", "standard")
AS_IN_PAPER: dict[str, Any] = {"schedule": "constant", "max_grad_norm": 0, "whiten": False, "threads": 0}
