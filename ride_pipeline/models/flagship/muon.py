"""Muon (Jordan et al., 2024), which gets much further than Adam in the few steps that a CPU has time for.

PyTorch's own always computes in bf16, which most CPUs only emulate, and leaves out all but matrices.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

from ride_pipeline.models.training.device import has_bf16

_MOMENTUM, _SQUARES, _TINY = 0.95, 0.99, 1e-8
_POLYNOMIAL, _ITERATIONS = (3.4445, -4.7750, 2.0315), 5
_ADAM_SIZE = 0.2  # the root mean square of a typical Adam step, so that one learning rate suits both


class Muon(torch.optim.Optimizer):
    """Orthogonal steps and weight decay for `matrices`, and Adam's steps for the other parameters."""

    def __init__(self, module: nn.Module, matrices: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(module.parameters(), {"lr": lr, "weight_decay": weight_decay})
        self._matrices = set(matrices)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for parameter in group["params"]:
            state, gradient = self.state[parameter], parameter.grad
            if gradient is None:  # it is another network's turn
                continue
            if not state:
                state.update(step=torch.zeros(()), mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
            state["step"] += 1
            mean = state["mean"].lerp_(gradient, 1 - _MOMENTUM)
            if parameter in self._matrices:
                change = orthogonal(gradient.lerp(mean, _MOMENTUM))
                size = _ADAM_SIZE * max(parameter.shape) ** 0.5
                parameter.mul_(1 - group["lr"] * group["weight_decay"])
            else:
                steps = state["step"].item()
                change = mean / (state["square"].lerp_(gradient.square(), 1 - _SQUARES).sqrt() + _TINY)
                size = (1 - _SQUARES**steps) ** 0.5 / (1 - _MOMENTUM**steps)
            parameter.add_(change, alpha=-group["lr"] * size)


def orthogonal(matrix: Tensor) -> Tensor:
    """The matrix with all its singular values brought near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonal(matrix.T).T
    found: Tensor = matrix / (matrix.norm() + _TINY)
    found = found.bfloat16() if has_bf16(matrix.device) else found
    linear, cubic, quintic = _POLYNOMIAL
    for _ in range(_ITERATIONS):
        gram = found @ found.T
        found = torch.addmm(found, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), found, beta=linear)
    return found.float()
