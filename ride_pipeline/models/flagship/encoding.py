"""Features and embedding keys as one vector, for trains and for slots alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from ride_pipeline.gold.arrays import Floats, Ids
from ride_pipeline.models.flagship.feature_table import FAMILIES

_LEAST_SPREAD = 0.3  # so that a feature that hardly varied in training is not blown up later
_LEAST_COUNT, _MOST_KEYS = 5, 20_000
_DROPOUT = 0.15  # the chance that training hides a name or a family, so that the network rests on no single one


class Statistics(NamedTuple):
    """What an encoder takes from a sample of the training features. Saved models hold these fields by name."""

    mean: Tensor
    spread: Tensor
    gaps: Tensor  # the features that may be unknown; one for all those that are unknown together
    names: Tensor  # ascending
    family: Tensor  # of each feature, counted from 1, or 0; empty if none is ever to be hidden

    @classmethod
    def of(cls, features: Floats, names: Ids, families: Sequence[str] = ()) -> Self:
        values = torch.from_numpy(features).float()
        mean = values.nanmean(0).nan_to_num()
        spread = (values - mean).square().nanmean(0).nan_to_num().sqrt().clamp(min=_LEAST_SPREAD)
        patterns = {np.packbits(column).tobytes(): at for at, column in enumerate(np.isnan(features).T) if column.any()}
        distinct, counts = np.unique(names, return_counts=True)
        common = np.argsort(-counts, kind="stable")[:_MOST_KEYS]
        kept = np.sort(distinct[common[counts[common] >= _LEAST_COUNT]])
        gaps = torch.tensor(sorted(patterns.values()), dtype=torch.long)
        family = torch.tensor([FAMILIES.index(name) + 1 if name in FAMILIES else 0 for name in families])
        return cls(mean, spread, gaps, torch.from_numpy(kept), family)


class Encoder(nn.Module):
    mean: Tensor
    spread: Tensor
    gaps: Tensor
    names: Tensor
    family: Tensor

    def __init__(self, statistics: Statistics, width: int) -> None:
        super().__init__()
        for name, values in statistics._asdict().items():
            self.register_buffer(name, values, persistent=False)
        self.project = nn.Linear(len(self.mean) + len(self.gaps), width)
        self.vectors = nn.EmbeddingBag(len(self.names) + 1, width, mode="sum", padding_idx=0)
        nn.init.zeros_(self.vectors.weight)

    def forward(self, features: Tensor, names: Tensor) -> Any:
        scaled = (features.float() - self.mean) / self.spread
        if self.training and len(self.family):
            hidden = torch.rand(len(scaled), len(FAMILIES) + 1, device=scaled.device) < _DROPOUT
            scaled = scaled.masked_fill(hidden[:, self.family] & (self.family > 0), torch.nan)
        found = self.project(torch.cat([scaled.nan_to_num(), scaled[:, self.gaps].isnan()], dim=1))
        if not len(self.names):
            return found
        place = torch.searchsorted(self.names, names).clamp(max=len(self.names) - 1)
        known = self.names[place] == names
        if self.training:
            known &= torch.rand(known.shape, device=known.device) > _DROPOUT
        return found + self.vectors((place + 1) * known).to(found.dtype)
