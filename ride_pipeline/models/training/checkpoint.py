"""The state that a killed training resumes from, in one safetensors file."""

import json
import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file

from ride_pipeline.store.files import written_aside

log = logging.getLogger(__name__)

Tensors = dict[str, torch.Tensor]


@dataclass
class TrainingState:
    """How far a training has come."""

    step: int = 0  # within the epoch under way
    loss_sum: float = 0.0  # likewise
    curve: list[dict[str, float]] = field(default_factory=list)  # a point for each finished epoch


def cpu_copy(tensors: Tensors) -> Tensors:
    """Copy the tensors to the CPU, sharing no memory, as safetensors wants them."""
    return {name: tensor.detach().to("cpu", copy=True).contiguous() for name, tensor in tensors.items()}


def flatten(groups: dict[Any, Tensors]) -> Tensors:
    return {f"{group}/{name}": tensor for group, found in groups.items() for name, tensor in found.items()}


def unflatten(tensors: Tensors) -> dict[str, Tensors]:
    groups: dict[str, Tensors] = {}
    for key, tensor in tensors.items():
        group, _, name = key.partition("/")
        groups.setdefault(group, {})[name] = tensor
    return groups


class Checkpoint:
    """A training's checkpoint file. It is used only if `identity`, a hash of the data, settings and seed, matches."""

    def __init__(self, directory: Path, identity: str) -> None:
        self.file, self.identity = directory / "checkpoint.safetensors", identity

    def write(self, position: TrainingState, groups: dict[str, Tensors]) -> None:
        tensors = cpu_copy(flatten(groups))
        with written_aside(self.file) as aside:
            save_file(tensors, aside, {"identity": self.identity, "position": json.dumps(asdict(position))})

    def read(self) -> tuple[TrainingState, dict[str, Tensors]] | None:
        if not self.file.exists():
            return None
        try:
            with safe_open(self.file, "pt") as stored:
                notes = stored.metadata() or {}
                if notes.get("identity") != self.identity:
                    return None
                groups = unflatten({key: stored.get_tensor(key).clone() for key in stored.keys()})  # noqa: SIM118
            return TrainingState(**json.loads(notes["position"])), groups
        except (SafetensorError, ValueError):
            log.warning("%s is damaged, so training starts over.", self.file)
            return None
