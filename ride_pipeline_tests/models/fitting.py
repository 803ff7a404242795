"""Fitting a model directly, on the test railway."""

from importlib import import_module

import numpy as np
import torch

from ride_pipeline.models.base import Training
from ride_pipeline.models.registry import MODELS
from ride_pipeline.models.training.loop import Trainer
from ride_pipeline.models.training.prefetch import prefetch
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS

NETWORKS = ["mlp", "lstm", "transformer", "gnn"]


def model_class(name):
    module, _, attribute = MODELS[name].location.partition(":")
    return getattr(import_module(module), attribute)


def unfitted(name, tier, seed=0, **settings):
    kind = model_class(name)
    return kind(kind.Settings(**SMALL_SETTINGS[name] | settings), tier.artifacts, seed)


def fitted(name, tier, checkpoints, report=lambda step, values: None, seed=0, **settings):
    model = unfitted(name, tier, seed, **settings)
    model.fit(Training(tier.train, None, checkpoints, report))
    return model


def one_step(model, tier, device="cpu", examples=8):
    """A trainer for the network, and one batch for it."""
    found, device = model.examples(tier.test), torch.device(device)
    (batch,) = prefetch(
        lambda chosen: (found.inputs(chosen), found.targets(chosen)), [found.eligible()[:examples]], device
    )
    return Trainer(model.build(), model.loss, model.settings, device), batch


def mae(delay, snapshots):
    found = snapshots.targets()
    return np.abs(np.maximum(delay, -snapshots.future().planned_in) - found.delay)[found.valid].mean()
