"""What the three learners share, and the grid that each searches."""

from typing import Annotated, Literal

from pydantic import Field

from ride_pipeline.models.base import ModelSettings

Positive = Annotated[float, Field(ge=1e-9, le=1e9)]
Share = Annotated[float, Field(ge=0, le=1)]


class PerTrainSettings(ModelSettings):
    days: int = Field(120, ge=2, description="The latest days to learn from.")
    min_days: int = Field(5, ge=2, description="A train that ran its usual way on fewer gets no models.")
    past_events: int = Field(3, ge=0, le=50, description="How many of its own running and dwell times a model sees.")
    traffic_minutes: int = Field(30, ge=1, le=240, description="How far back it sees the other trains.")
    weather: bool = True
    scaling: Literal["sqrt", "none"] = Field("sqrt", description="Of the delays. The paper has none.")
    resamples: int = Field(3, ge=1, description="Bootstrap rounds for choosing from the grid.")


class ForestSettings(PerTrainSettings):
    trees: int = Field(25, ge=1)
    sample_shares: tuple[Annotated[float, Field(gt=0, le=2)], ...] = Field((0.8,), min_length=1)
    input_powers: tuple[Share, ...] = Field((0.5,), min_length=1)
    leaf_shares: tuple[Share, ...] = Field((0.1, 0.25, 0.5), min_length=1)
    tree_gammas: tuple[Positive, ...] = Field((0.001, 3, 10), min_length=1)


class KrlsSettings(PerTrainSettings):
    kernel_gammas: tuple[Positive, ...] = Field((0.003, 0.03), min_length=1)
    kernel_lambdas: tuple[Positive, ...] = Field((0.0003, 0.003, 0.03), min_length=1)


class ElmSettings(PerTrainSettings):
    neurons: tuple[Annotated[int, Field(ge=1, le=10_000)], ...] = Field((30, 100), min_length=1)
    elm_lambdas: tuple[Positive, ...] = Field((10, 100, 1000), min_length=1)
