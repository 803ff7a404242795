"""The training loop of all networks."""

import logging
import math
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Indices
from ride_pipeline.models.training.adamw import CpuAdamW
from ride_pipeline.models.training.checkpoint import Checkpoint, Tensors, TrainingState, cpu_copy, flatten, unflatten
from ride_pipeline.models.training.device import has_bf16, mixed_precision
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.models.training.prefetch import prefetch
from ride_pipeline.models.training.settings import NeuralSettings
from ride_pipeline.runtime.time_limit import limited

log = logging.getLogger(__name__)

# The first backward pass counts the GPUs, even on the CPU, where a driver that does not start is of no concern.
warnings.filterwarnings("ignore", "CUDA initialization", module=r"torch\.autograd")

WARM_UP = 0.05  # of all steps
CHECKPOINT_EVERY_SEC = 120  # and after each epoch


def masked_l1(outputs: Tensor, targets: tuple[Tensor, Tensor]) -> Tensor:
    wanted, valid = targets
    return ((outputs.float() - wanted).abs() * valid).sum() / valid.sum().clamp(min=1)


def learning_rate(settings: NeuralSettings, done: float) -> float:
    """Return the learning rate after the share `done` of all steps."""
    if settings.schedule == "constant":
        return settings.lr
    return settings.lr * min(done / WARM_UP, (1 + math.cos(math.pi * done)) / 2)


def adamw(module: nn.Module, settings: NeuralSettings) -> torch.optim.Optimizer:
    device = next(module.parameters()).device.type
    kind = CpuAdamW if device == "cpu" else torch.optim.AdamW
    return kind(module.parameters(), settings.lr, weight_decay=settings.weight_decay, fused=device in ("cpu", "cuda"))


@dataclass
class Trainer:
    module: nn.Module
    loss: Callable[[Nest, Nest], Tensor]
    settings: NeuralSettings
    device: torch.device
    new_optimizer: Callable[[], torch.optim.Optimizer] | None = None  # called once the module is on the device
    pass_size: int = 0  # the most examples of a batch in one pass, for a loss like `masked_l1`; 0 for all
    position: TrainingState = field(default_factory=TrainingState)
    best: Tensors = field(default_factory=dict)  # the weights with the lowest validation MAE so far

    def __post_init__(self) -> None:
        settings = self.settings
        self.module.to(self.device)
        self.bf16 = has_bf16(self.device) if settings.precision == "auto" else settings.precision == "bf16"
        self.optimizer = self.new_optimizer() if self.new_optimizer else adamw(self.module, settings)

    def run(
        self,
        examples: Examples,
        seed: int,
        checkpoint: Checkpoint,
        report: Callable[[int, dict[str, float]], None],
        validate: Callable[[], float] | None,
    ) -> None:
        """Train, from the checkpoint if there is one. With `validate`, an MAE, stop early and keep the best epoch."""
        self._resume(checkpoint)
        curve = self.position.curve
        for epoch, point in enumerate(curve, 1):
            report(epoch, point)
        for _ in limited(range(len(curve), self.settings.epochs), "Epochs"):
            if validate and self._out_of_patience():
                break
            batches = examples.epoch(self.settings.batch_size, np.random.default_rng([seed, len(curve)]))
            point = {"train_loss": self._epoch(examples, batches, checkpoint)}
            if validate:
                point["validation_mae"] = validate()
            curve.append(point)
            if validate and self.best_epoch == len(curve):
                self.best = cpu_copy(self.module.state_dict())
            self._save(checkpoint)
            report(len(curve), point)
        if self.best:
            self.module.load_state_dict(self.best)

    @property
    def best_epoch(self) -> int:
        return 1 + int(np.argmin([point["validation_mae"] for point in self.position.curve]))

    def step(self, inputs: Nest, targets: Nest, lr: float) -> Tensor:
        """Take one optimizer step and return its loss, without waiting for the device."""
        return self.step_in_passes([(inputs, targets)], lr)

    def step_in_passes(self, passes: list[tuple[Nest, Nest]], lr: float) -> Tensor:
        """Like `step`, for a batch in parts. Each counts by its valid targets, so the gradient is the whole batch's."""
        self.optimizer.param_groups[0]["lr"] = lr
        self.optimizer.zero_grad()
        losses = []
        for inputs, targets in passes:
            with mixed_precision(self.device, bf16=self.bf16):
                outputs = self.module(inputs)
            loss = self.loss(outputs, targets)
            if len(passes) > 1:
                loss = loss * targets[1].sum() / max(sum(int(valid.sum()) for _, (_, valid) in passes), 1)
            loss.backward()
            losses.append(loss.detach())
        if self.settings.max_grad_norm:
            nn.utils.clip_grad_norm_(self.module.parameters(), self.settings.max_grad_norm)
        self.optimizer.step()
        return torch.stack(losses).sum()

    def _epoch(self, examples: Examples, batches: list[Indices], checkpoint: Checkpoint) -> float:
        """Train for the rest of the current epoch, and return its mean loss."""
        at, epochs = self.position, self.settings.epochs

        def passes_of(batch: Indices) -> list[tuple[Nest, Nest]]:
            return list(map(examples.labelled, in_batches(batch, self.pass_size or len(batch))))

        loaded = prefetch(passes_of, batches[at.step :], self.device)
        loss_sum, saved = torch.tensor(at.loss_sum, device=self.device), time.monotonic()
        self.module.train()
        title, latest = f"Epoch {len(at.curve) + 1} of {epochs}", at.curve[-1] if at.curve else None
        with closing(loaded):
            for passes in limited(loaded, title, total=len(batches), initial=at.step, postfix=latest):
                done = (len(at.curve) + (at.step + 0.5) / len(batches)) / epochs
                loss_sum += self.step_in_passes(passes, learning_rate(self.settings, done))
                at.step += 1
                if time.monotonic() - saved >= CHECKPOINT_EVERY_SEC:
                    at.loss_sum, saved = _finite(loss_sum), time.monotonic()
                    self._save(checkpoint)
        at.step, at.loss_sum = 0, 0.0
        return _finite(loss_sum) / max(len(batches), 1)

    def _out_of_patience(self) -> bool:
        return bool(self.position.curve) and len(self.position.curve) - self.best_epoch >= self.settings.patience

    def _save(self, checkpoint: Checkpoint) -> None:
        random = {"cpu": torch.get_rng_state()}
        if self.device.type != "cpu":
            random[self.device.type] = torch.get_device_module(self.device).get_rng_state(self.device)
        groups = {
            "weights": self.module.state_dict(),
            "best": self.best,
            "optimizer": flatten(self.optimizer.state_dict()["state"]),
            "random": random,
        }
        checkpoint.write(self.position, groups)

    def _resume(self, checkpoint: Checkpoint) -> None:
        if not (found := checkpoint.read()):
            return
        self.position, groups = found
        log.info("Resuming from a checkpoint, after %d of %d epochs.", len(self.position.curve), self.settings.epochs)
        self.module.load_state_dict(groups["weights"])
        self.best = groups.get("best", {})
        moments = {int(number): state for number, state in unflatten(groups.get("optimizer", {})).items()}
        self.optimizer.load_state_dict(self.optimizer.state_dict() | {"state": moments})
        torch.set_rng_state(groups["random"]["cpu"])
        if self.device.type != "cpu" and self.device.type in groups["random"]:
            torch.get_device_module(self.device).set_rng_state(groups["random"][self.device.type], self.device)


def _finite(loss: Tensor) -> float:
    if not math.isfinite(value := loss.item()):
        raise RideError("Training diverged: the loss is no longer a number. Try a lower rate, with `--set lr=...`.")
    return value
