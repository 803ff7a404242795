"""FCLL-Net and its three variants, trained on the study's cases in place of snapshots."""

import tempfile
from pathlib import Path

import numpy as np
import torch

from ride_pipeline.gold.arrays import Floats, Indices, batches
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Training
from ride_pipeline.models.fcll_net.network import FcllNetwork, FcllSettings
from ride_pipeline.models.training.examples import Examples, Nest
from ride_pipeline.models.training.model import NeuralModel
from ride_pipeline.models.training.prefetch import map_nest, prefetch
from ride_pipeline.studies.fcll_net.arrivals import Arrivals

# The whole network, and as in the paper's figure 17, without each of its three branches.
VARIANTS: dict[str, dict[str, str | bool]] = {
    "FCLL-Net": {},
    "FCL-IT": {"across": "trains"},
    "FCL-IS": {"across": "stations"},
    "without FCNN": {"dense_branch": False},
}


class _ArrivalExamples(Examples):
    def __init__(self, arrivals: Arrivals) -> None:
        self._inputs, self._change = arrivals.inputs, arrivals.change

    def inputs(self, chosen: Indices) -> Nest:
        return map_nest(lambda array: array[chosen], self._inputs)

    def targets(self, chosen: Indices) -> Nest:
        return self._change[chosen], np.ones(len(chosen), bool)

    def eligible(self) -> Indices:
        return np.arange(len(self._change))


class _OnArrivals(NeuralModel[FcllSettings]):
    arrivals: Arrivals

    def build(self) -> FcllNetwork:
        return FcllNetwork(self.settings)

    def examples(self, snapshots: Snapshots) -> Examples:
        return _ArrivalExamples(self.arrivals)


def predicted_changes(tier: BuiltTier, settings: FcllSettings, seed: int, train: Arrivals, test: Arrivals) -> Floats:
    model = _OnArrivals(settings, tier.artifacts, seed)
    model.arrivals = train
    with tempfile.TemporaryDirectory() as checkpoints:
        model.fit(Training(tier.train, None, Path(checkpoints), lambda step, values: None))
    module = model.module.eval()
    loaded = prefetch(_ArrivalExamples(test).inputs, batches(len(test), 2048), next(module.parameters()).device)
    with torch.no_grad():
        return np.concatenate([module(inputs).cpu().numpy() for inputs in loaded])
