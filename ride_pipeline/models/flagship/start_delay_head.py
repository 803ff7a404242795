"""The wait for a train that has not started, as a probability for each of some bins.

Learning the whole distribution draws more from the few long waits than learning its median does.
"""

import math

import torch
from torch import Tensor

BINS = 40  # equally wide on a scale that is linear within half a minute, and logarithmic beyond
_UNIT_SEC = 30
_LOWEST, _HIGHEST = math.asinh(-330 / _UNIT_SEC), math.asinh(4 * 3600 / _UNIT_SEC)
_BLUR = 0.08  # on that scale, so that a wait also counts for the bins next to its own


def median_wait(logits: Tensor) -> Tensor:
    chance = logits.softmax(1)
    share_below = ((0.5 - chance.cumsum(1) + chance) / (chance + 1e-9)).clamp(0, 1).mean(1)
    return _UNIT_SEC * torch.sinh(_LOWEST + (_HIGHEST - _LOWEST) * share_below)


def cross_entropy(logits: Tensor, wait: Tensor) -> Tensor:
    edges = torch.linspace(_LOWEST, _HIGHEST, BINS + 1, device=wait.device)
    wanted = torch.sigmoid((edges - torch.asinh(wait / _UNIT_SEC)[:, None]) / _BLUR).diff(dim=1)
    return -(wanted * logits.log_softmax(1)).sum(1)
