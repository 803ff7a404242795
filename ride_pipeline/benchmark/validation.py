"""A fit that is scored on the last tenth of the training snapshots. It never reads the test split."""

from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ride_pipeline.benchmark.fitting import Plan, fit_context
from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.scores import score
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.files import read_record
from ride_pipeline.store.publish import make_once


class Validation(BaseModel):
    mae: float
    rmse: float
    chosen: dict[str, Any]  # such as the best number of epochs
    cpu_seconds: float


def validate(plan: Plan, tier: BuiltTier | None = None) -> Validation:
    """Fit and score on validation, once: a search or an ablation that was killed does not repeat it."""
    tier = tier or plan.open_tier()
    record = tier.folder.state / "validations" / plan.tier / plan.source.name / f"{plan.id}.json"

    def make(_: Path) -> Validation:
        model, held_out = context.fit(tier, validate=True)
        assert held_out is not None
        scores = score(held_out, clipped_forecast(model, held_out))
        if scores.mae != scores.mae:
            raise RideError(f"{plan.source.name} gave forecasts that are not numbers.")
        return Validation(
            mae=scores.mae, rmse=scores.rmse, chosen=model.chosen_settings(), cpu_seconds=context.spent[0]
        )

    with fit_context(tier.folder, plan, "validation") as context:
        return make_once(tier.folder, context.directory.name, record, partial(read_record, kind=Validation), make)
