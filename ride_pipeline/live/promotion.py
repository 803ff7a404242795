"""Putting a new run in service if it is no worse than the one there, and taking that back."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.runs import Run, load_model
from ride_pipeline.benchmark.scores import score
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, seconds
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.live.in_service import (
    Choice,
    in_service,
    keep_in_service,
    live_settings,
    read_choices,
    write_choices,
)
from ride_pipeline.models.base import Model, ModelSettings
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.store.folder import DataFolder


@dataclass(frozen=True)
class Decision:
    promoted: bool
    reason: str


def promote(folder: DataFolder, run: Run) -> Decision:
    """Judge a run of `[live]`'s model and tier against the one in service, on days that neither learned from."""
    settings = live_settings(folder)
    with folder.lock("in-service"):
        keep_in_service(folder)
        record, serving = read_choices(folder), in_service(folder)
        if serving.run == run.id:
            return Decision(False, f"{serving} is in service already.")
        if run.id in record.refused:
            return Decision(False, f"{run.model} {run.id} was turned down or taken back before. {serving} stays.")
        decision = _judge(BuiltTier(folder, settings.tier), run, settings.model, serving)
        if decision.promoted:
            since = datetime.now(UTC).replace(microsecond=0)
            record.choices.append(
                Choice(model=settings.model, tier=settings.tier, run=run.id, since=since, reason=decision.reason)
            )
        else:
            record.refused.append(run.id)
        write_choices(folder, record)
        return decision


def _judge(tier: BuiltTier, run: Run, model: str, serving: Choice) -> Decision:
    name = f"{run.model} {run.id}"
    if run.leak_check and run.leak_check.leaks:
        return Decision(False, f"{name} fails the leak check. {serving} stays.")
    new = load_model(tier.folder, model, tier.name, run.id)[0]
    old: Model[Any] = Translation(ModelSettings(), new.artifacts, 0)
    if serving.run and serving.tier:
        try:
            old = load_model(tier.folder, serving.model, serving.tier, serving.run)[0]
        except RideError:  # then the service falls back too
            serving = Choice()
    learned_until = max(seconds(one.artifacts.summary.train_last_day) for one in (new, old)) + DAY
    first = int(np.searchsorted(tier.test.times, learned_until))
    if first == len(tier.test.times):
        return Decision(False, f"Tier {tier.name} has no test day that {serving} did not learn from. It stays.")
    unseen = tier.test.part(first, len(tier.test.times))
    ours, theirs = (score(unseen, clipped_forecast(one, unseen)).mae for one in (new, old))
    days = len(np.unique(unseen.times // DAY))
    figures = f"an MAE of {ours:.2f} s against {theirs:.2f} s of {serving}, on {days} days that neither learned from"
    if ours > theirs or np.isnan(ours):
        return Decision(False, f"{name} is not put in service: it has {figures}.")
    return Decision(True, f"{name} is put in service: it has {figures}.")


def undo(folder: DataFolder) -> str:
    """Go back to what was in service before, and say what that is."""
    with folder.lock("in-service"):
        keep_in_service(folder)
        record = read_choices(folder)
        if len(record.choices) < 2:
            raise RideError(f"Nothing was in service before {record.choices[-1]}.")
        record.refused += filter(None, [(taken := record.choices.pop()).run])
        write_choices(folder, record)
        return f"{record.choices[-1]} is in service again, in place of {taken}."
