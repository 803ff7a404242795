"""Assembles batches on other threads while the device works on the one before."""

from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np
import torch

from ride_pipeline.gold.arrays import Indices
from ride_pipeline.models.training.examples import Nest
from ride_pipeline.runtime.threads import in_threads

AHEAD = 4  # batches
_GPU_THREADS = 3  # NumPy releases the interpreter's lock for most of the work


def map_nest(change: Callable[[Any], Any], nest: Nest) -> Nest:
    """Apply `change` to every array and tensor in the nest."""
    if isinstance(nest, np.ndarray | torch.Tensor):
        return change(nest)
    if isinstance(nest, dict):
        return {key: map_nest(change, value) for key, value in nest.items()}
    if isinstance(nest, list | tuple):
        return getattr(nest, "_make", type(nest))(map_nest(change, item) for item in nest)
    return nest


def prefetch(
    assemble: Callable[[Indices], Nest], batches: Iterable[Indices], device: torch.device
) -> Generator[Nest, None, None]:
    """Yield `assemble(batch)` for each batch in turn, as tensors on the device."""

    def staged(batch: Indices) -> Nest:
        tensors = map_nest(torch.as_tensor, assemble(batch))
        return map_nest(torch.Tensor.pin_memory, tensors) if device.type == "cuda" else tensors

    for tensors in in_threads(staged, batches, 1 if device.type == "cpu" else _GPU_THREADS, AHEAD):
        yield map_nest(lambda tensor: tensor.to(device, non_blocking=device.type == "cuda"), tensors)
