"""The base class of all networks."""

import threading
from abc import abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np
import torch
from safetensors.torch import load_file, save_file
from torch import Tensor, nn

from ride_pipeline.errors import RideError
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, Training, last_known_delays
from ride_pipeline.models.training.checkpoint import Checkpoint, cpu_copy
from ride_pipeline.models.training.device import forecast_device, seeded, torch_device
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.models.training.identity import identity
from ride_pipeline.models.training.loop import Trainer, adamw, masked_l1
from ride_pipeline.models.training.prefetch import map_nest, prefetch
from ride_pipeline.models.training.settings import NeuralSettings
from ride_pipeline.runtime.openmp import safe_threads
from ride_pipeline.runtime.time_limit import limited
from ride_pipeline.store.files import value_digest

S = TypeVar("S", bound=NeuralSettings)

_WEIGHTS = "weights.safetensors"
_CPU = torch.device("cpu")
_TORCH = threading.RLock()  # PyTorch's random state and thread count belong to the whole process


class NeuralModel(Model[S]):
    batched = True

    module: nn.Module  # after `fit` or `load`
    ragged: ClassVar[bool] = False
    """True if its matrices have new shapes in every batch. A CPU compiles bf16 products for each, which is slow."""

    @abstractmethod
    def build(self) -> nn.Module:
        """Make a new module, which takes `Examples.inputs`."""

    def build_for(self, weights: Collection[str]) -> nn.Module:
        """Make the module that has weights of these names. An earlier release may have saved another network."""
        return self.build()

    def examples(self, snapshots: Snapshots) -> Examples:
        """Make a split's examples, once for each split. A model with its own `fit` and `predict` needs none."""
        raise NotImplementedError

    def loss(self, outputs: Nest, targets: Nest) -> Tensor:
        """Compute the loss from the module's outputs, which may be in bf16, and `Examples.targets`."""
        return masked_l1(outputs, targets)

    def optimizer(self) -> torch.optim.Optimizer:
        """Make the optimizer of `self.module`. It must have one group of parameters, and only tensors as its state."""
        return adamw(self.module, self.settings)

    def pass_size(self, device: torch.device) -> int:
        """The most examples to put through the module at once, where a whole batch takes too much memory; or 0."""
        return 0

    def fit(self, training: Training) -> None:
        torch_device(self.settings.device)  # an absent one is refused before the examples are made
        if self.settings.early_stopping:
            training = training.with_validation()
        self.fit_examples(self.examples(training.snapshots), training)

    def fit_examples(self, examples: Examples, training: Training) -> None:
        device = torch_device(self.settings.device)
        held_out = None if training.validation is None else self.examples(training.validation)
        with self._torch(device=device):
            self.module = self.build()
            settings = self._settings_on(device)
            trainer = Trainer(self.module, self.loss, settings, device, self.optimizer, self.pass_size(device))
            shapes = {name: list(tensor.shape) for name, tensor in self.module.state_dict().items()}
            checkpoint = Checkpoint(training.checkpoints, value_digest([identity(self, training), shapes]))
            validate = None if held_out is None else lambda: self._mae(held_out)
            trainer.run(examples, self.seed, checkpoint, training.report, validate)
        self._chosen = {} if held_out is None else {"epochs": trainer.best_epoch, "early_stopping": False}

    def chosen_settings(self) -> dict[str, Any]:
        return self._chosen

    def predict(self, snapshots: Snapshots) -> Forecast:
        examples = self.examples(snapshots)
        with self._torch():
            return self._forecast(examples)

    def save(self, directory: Path) -> None:
        save_file(cpu_copy(self.module.state_dict()), directory / _WEIGHTS)

    def load(self, directory: Path) -> None:
        """Load the weights onto the device that the settings name if it is here, and else onto the best one."""
        weights = load_file(directory / _WEIGHTS)
        with self._torch():
            self.module = self.build_for(weights)
        self.module.load_state_dict(weights)
        self.module.to(forecast_device(self.settings.device))

    def _settings_on(self, device: torch.device) -> S:
        slow = self.ragged and device.type == "cpu" and self.settings.precision == "auto"
        return self.settings.model_copy(update={"precision": "fp32"}) if slow else self.settings

    def _forecast(self, examples: Examples) -> Forecast:
        """Forecast all rows. Those with no event ahead keep their last known delay."""
        unchanged = last_known_delays(examples.snapshots)
        whole: dict[str, Any] = {"delay": unchanged.copy()}
        device = next(self.module.parameters()).device
        batches = in_batches(examples.eligible(), self.pass_size(device) or self.settings.batch_size)
        loaded = prefetch(examples.inputs, batches, device)
        self.module.eval()
        with torch.no_grad():
            for inputs, batch in limited(zip(loaded, batches, strict=True), "Forecasting", total=len(batches)):
                part = examples.forecast(batch, map_nest(lambda tensor: tensor.cpu().numpy(), self.module(inputs)))
                for name in (field.name for field in fields(part) if getattr(part, field.name) is not None):
                    if name not in whole:
                        whole[name] = np.zeros(unchanged.shape, bool) if name == "fallback" else unchanged.copy()
                    whole[name][examples.rows(batch)] = getattr(part, name)
        return Forecast(**whole)

    def _mae(self, examples: Examples) -> float:
        """Return the MAE in seconds, with no event forecast before its snapshot, as a run is scored."""
        delay, error, count = self._forecast(examples).delay, 0.0, 0
        for rows in in_batches(np.arange(len(delay)), 1 << 16):
            found = examples.snapshots.targets(rows)
            earliest = -examples.snapshots.future(rows, examples.snapshots.horizon).planned_in
            error += float(np.abs(np.maximum(delay[rows], earliest) - found.delay)[found.valid].sum())
            count += int(found.valid.sum())
        return error / max(count, 1)

    @contextmanager
    def _torch(self, threads: int | None = None, device: torch.device = _CPU) -> Iterator[None]:
        """Set PyTorch's threads and seed the CPU and `device` within the block. Only training draws on a GPU."""
        with _TORCH, seeded(device, self.seed):
            before = torch.get_num_threads()
            torch.set_num_threads(safe_threads(threads or self.settings.threads) or before)
            try:
                yield
            except torch.OutOfMemoryError:
                smaller = max(self.settings.batch_size // 2, 1)
                raise RideError(f"The GPU ran out of memory. Try `--set batch_size={smaller}`.") from None
            finally:
                torch.set_num_threads(before)
