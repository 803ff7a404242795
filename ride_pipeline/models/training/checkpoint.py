"""All that a killed training needs to go on as if undisturbed, in one safetensors file."""

import json
import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file

from ride_pipeline.store.files import written_aside

log = logging.getLogger(__name__)

Tensors = dict[str, torch.Tensor]


@dataclass
class Position:
    """How far a training has come."""

    step: int = 0  # within the epoch under way
    loss_sum: float = 0.0  # likewise
    curve: list[dict[str, float]] = field(default_factory=list)  # a point for each finished epoch


def copied(tensors: Tensors) -> Tensors:
    """On the CPU, and sharing no memory, as safetensors wants them."""
    return {name: tensor.detach().to("cpu", copy=True).contiguous() for name, tensor in tensors.items()}


class Checkpoint:
    """`identity` stands for the data, settings and seed. A file left by another training is not used."""

    def __init__(self, directory: Path, identity: str) -> None:
        self.file, self.identity = directory / "checkpoint.safetensors", identity

    def write(self, position: Position, groups: dict[str, Tensors]) -> None:
        tensors = {f"{group}/{name}": tensor for group, found in groups.items() for name, tensor in found.items()}
        with written_aside(self.file) as aside:
            save_file(copied(tensors), aside, {"identity": self.identity, "position": json.dumps(asdict(position))})

    def read(self) -> tuple[Position, dict[str, Tensors]] | None:
        if not self.file.exists():
            return None
        groups: dict[str, Tensors] = {}
        try:
            with safe_open(self.file, "pt") as stored:
                notes = stored.metadata() or {}
                if notes.get("identity") != self.identity:
                    return None
                for key in stored.keys():  # noqa: SIM118
                    group, _, name = key.partition("/")
                    groups.setdefault(group, {})[name] = stored.get_tensor(key).clone()
            return Position(**json.loads(notes["position"])), groups
        except (SafetensorError, ValueError):
            log.warning("%s is damaged, so training starts over.", self.file)
            return None
