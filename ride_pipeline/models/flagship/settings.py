"""The flagship's settings."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from ride_pipeline.models.flagship.feature_table import Family
from ride_pipeline.models.training.device import Threads
from ride_pipeline.models.training.settings import Dropout, NeuralSettings

FORECAST_THREADS = 1  # on a busy machine, threads that wait for each other can stall a forecast for seconds


class FlagshipSettings(NeuralSettings):
    targets: PositiveInt | None = None  # to draw, which fixes time and disk; none: the tier's count, from 10 million up
    without: list[Family] = Field([])
    trees: NonNegativeInt = 300
    width: int = Field(64, ge=8, multiple_of=8)  # of a coming event; a train has half as much again
    layers: PositiveInt = 3
    networks: PositiveInt = 3  # whose forecasts are averaged
    dropout: Dropout = 0.3
    epochs: PositiveInt = 1  # a second pass learns the long waits by heart
    batch_size: PositiveInt = 1280  # in trains, rounded to whole snapshots
    lr: PositiveFloat = 6e-3
    weight_decay: NonNegativeFloat = 0.2
    early_stopping: Literal[False] = False  # the held-out snapshots calibrate the intervals instead
    threads: Threads = 2
