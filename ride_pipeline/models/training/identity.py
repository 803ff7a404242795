"""Telling one training from another, so that each resumes only from its own checkpoints."""

from typing import Any

from ride_pipeline.models.base import Model, Training
from ride_pipeline.store.files import value_digest

_WHERE = {"device", "threads"}  # a resumed training may change these


def identity(model: Model[Any], training: Training) -> str:
    splits = [part and (part.rows, part.times.tolist()) for part in (training.snapshots, training.validation)]
    settings = model.settings.model_dump(exclude=_WHERE)
    return value_digest([type(model).__name__, settings, model.seed, model.artifacts.summary.fingerprint, splits])[:16]
