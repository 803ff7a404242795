"""The settings of `tgv`."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ride_pipeline.gold.journeys import BENCHMARK, Scope
from ride_pipeline.models.training.settings import Dropout, NeuralSettings

Transform = Literal["sqrt", "log", "none"]


class ScopeSettings(NeuralSettings):
    """What a network learns to forecast. The study asks for more than the benchmark, whose values are the defaults."""

    days: PositiveInt = 365  # the latest to learn from
    forecast_events: int = Field(BENCHMARK.events, ge=BENCHMARK.events, le=100)
    notice_minutes: int = Field(BENCHMARK.notice_sec // 60, ge=BENCHMARK.notice_sec // 60, le=724)  # before it leaves

    @property
    def scope(self) -> Scope:
        return Scope(self.forecast_events, 60 * self.notice_minutes)


class TgvSettings(ScopeSettings):
    epochs: PositiveInt = 6
    batch_size: PositiveInt = 16  # snapshots
    lr: PositiveFloat = 3e-3
    weight_decay: NonNegativeFloat = 0.1

    width: PositiveInt = 64
    feed_forward: PositiveInt = 128
    layers: PositiveInt = 2
    heads: PositiveInt = 2
    dropout: Dropout = 0.0
    scaling: Transform = "sqrt"  # of times and delays

    past_events: int = Field(10, ge=1, le=100)
    future_events: int = Field(15, ge=1, le=100)  # that a token describes, as far as they are forecast
    arrived_minutes: int = Field(90, ge=0, le=720)
    leaving_minutes: int = Field(12, ge=0, le=720)
    # Most tokens are of trains that have arrived. A training step draws this share of them; a forecast has them all.
    arrived_share: float = Field(0.25, gt=0, le=1)

    point_dimensions: PositiveInt = 12
    train_dimensions: PositiveInt = 16
    pretraining_steps: PositiveInt = 1000
    tune_train_embeddings: bool = True  # they go on learning, from the delays

    @model_validator(mode="after")
    def _heads_share_the_width(self) -> Self:
        if self.width % self.heads:
            raise ValueError("width must be a multiple of heads")
        return self
