"""How snapshots become batches, and a network's outputs become delays."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from ride_pipeline.gold.arrays import Indices
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast

Nest = Any  # arrays or tensors, in any tuples, named tuples, lists and dicts; other values pass as they are


class Examples(ABC):
    """A split as a network's examples, each a row or a whole snapshot. `chosen` has a batch's example numbers."""

    by_snapshot: ClassVar[bool] = False

    def __init__(self, snapshots: Snapshots, scaling: Scaling) -> None:
        self.snapshots, self.scaling = snapshots, scaling

    @abstractmethod
    def inputs(self, chosen: Indices) -> Nest:
        """Return the module's one argument. By default the module gives scaled changes of delay, as (rows, 15)."""

    def targets(self, chosen: Indices) -> Nest:
        """Return the loss's targets: by default the scaled changes of delay and their mask, as (rows, 15)."""
        return tabular.targets(self.snapshots, self.rows(chosen), self.scaling)

    def labelled(self, chosen: Indices) -> tuple[Nest, Nest]:
        """Return the inputs and the targets."""
        return self.inputs(chosen), self.targets(chosen)

    def forecast(self, chosen: Indices, outputs: Nest) -> Forecast:
        """Turn the module's outputs into delays in seconds, for `rows(chosen)`."""
        return Forecast(tabular.delays(self.snapshots, self.rows(chosen), self.scaling, outputs))

    def rows(self, chosen: Indices) -> Indices:
        return self.snapshots.rows_of(chosen) if self.by_snapshot else chosen

    def eligible(self) -> Indices:
        """Return the examples with an event ahead. The others have nothing to learn from or to forecast."""
        rows = np.flatnonzero(self.snapshots.events_ahead() > 0)
        return np.unique(self.snapshots.state.snapshot[rows]).astype(np.int64) if self.by_snapshot else rows

    def epoch(self, size: int, random: np.random.Generator) -> list[Indices]:
        """Return the batches of one epoch. Every epoch must have as many."""
        return in_batches(random.permutation(self.eligible()), size)


def in_batches(chosen: Indices, size: int) -> list[Indices]:
    """Split into batches of at most `size` and of nearly equal sizes, so that no step rests on a few examples."""
    return np.array_split(chosen, -(-len(chosen) // size)) if len(chosen) else []
