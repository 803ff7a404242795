"""How snapshots become batches, and a network's outputs become delays."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast

Nest = Any  # arrays or tensors, in any tuples, named tuples, lists and dicts; other values pass as they are


class Examples(ABC):
    """An example is a row, or a whole snapshot. Only a few batches are ever expanded, on a thread of their own."""

    by_snapshot: ClassVar[bool] = False

    def __init__(self, snapshots: Snapshots, scaling: Scaling) -> None:
        self.snapshots, self.scaling = snapshots, scaling

    @abstractmethod
    def inputs(self, chosen: Array) -> Nest:
        """The module's one argument. By default it answers with 15 scaled changes for each of `rows(chosen)`."""

    def targets(self, chosen: Array) -> Nest:
        """What the loss compares the outputs with: by default the scaled changes, and which are valid."""
        return tabular.targets(self.snapshots, self.rows(chosen), self.scaling)

    def forecast(self, chosen: Array, outputs: Nest) -> Forecast:
        """The module's outputs, as arrays, turned into delays for `rows(chosen)`."""
        return Forecast(tabular.delays(self.snapshots, self.rows(chosen), self.scaling, outputs))

    def rows(self, chosen: Array) -> Array:
        return self.snapshots.rows_of(chosen) if self.by_snapshot else chosen

    def useful(self) -> Array:
        """The examples with an event ahead. The others have nothing to learn from, and nothing to forecast."""
        rows = np.flatnonzero(self.snapshots.events_ahead() > 0)
        return np.unique(self.snapshots.state.snapshot[rows]).astype(np.int64) if self.by_snapshot else rows

    def epoch(self, size: int, random: np.random.Generator) -> list[Array]:
        """The batches of one epoch. Every epoch must have as many."""
        return in_batches(random.permutation(self.useful()), size)


def in_batches(chosen: Array, size: int) -> list[Array]:
    """Of nearly equal sizes, so that no step rests on a few examples."""
    return np.array_split(chosen, -(-len(chosen) // size)) if len(chosen) else []
