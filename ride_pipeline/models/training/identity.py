"""A hash of a training's model, settings, seed and data, so that it resumes only from its own checkpoints."""

from typing import Any

from ride_pipeline.models.base import Model, Training
from ride_pipeline.store.files import value_digest

_MAY_CHANGE = {"device", "threads"}  # a resumed training may change these


def identity(model: Model[Any], training: Training) -> str:
    splits = [part and (part.rows, part.times.tolist()) for part in (training.snapshots, training.validation)]
    settings = model.settings.model_dump(exclude=_MAY_CHANGE)
    return value_digest([type(model).__name__, settings, model.seed, model.artifacts.summary.fingerprint, splits])[:16]
