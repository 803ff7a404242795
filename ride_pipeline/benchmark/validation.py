"""A fit that is scored on the last tenth of the training snapshots. It never reads the test split."""

from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from ride_pipeline.benchmark.fitting import Plan, fit_context
from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.scores import score
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.files import write_text


class Validation(BaseModel):
    mae: float
    rmse: float
    chosen: dict[str, Any]  # such as the best number of epochs
    cpu_seconds: float


def validate(plan: Plan, tier: BuiltTier | None = None) -> Validation:
    """The result is kept, so that a search or an ablation that was killed does not repeat it."""
    tier = tier or plan.open_tier()
    record = tier.folder.state / "validations" / plan.tier / plan.source.name / f"{plan.id}.json"
    with fit_context(tier.folder, plan, "validation") as shop:
        with suppress(FileNotFoundError, ValueError):
            return Validation.model_validate_json(record.read_bytes())
        model, held_out = shop.fit(tier, validate=True)
        assert held_out is not None
        scores = score(held_out, clipped_forecast(model, held_out))
        if scores.mae != scores.mae:
            raise RideError(f"{plan.source.name} gave forecasts that are not numbers.")
        found = Validation(mae=scores.mae, rmse=scores.rmse, chosen=model.chosen_settings(), cpu_seconds=shop.spent[0])
        write_text(record, found.model_dump_json())
    return found
