"""Cases as the network takes them: trains and slots lie end to end, and indices say what belongs together."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ride_pipeline.gold.arrays import Array, offsets
from ride_pipeline.models.flagship.cases import Cases
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

RELATED = 4
_FEWEST_BATCHES = 32  # in an epoch, so that a small tier gets enough steps


class Batch(NamedTuple):
    # A line per row, and some more as padding.
    row_features: Nest
    row_names: Nest
    ends: Nest  # its first and last slot
    waiting: Nest  # not started yet
    # A line per slot, and some more as padding.
    slot_features: Nest
    slot_names: Nest
    row: Nest
    related: Nest  # the slots before and after it, and those of the trains ahead and behind; itself if there is none
    # A value per slot.
    guess: Nest
    cell: Nest  # its place in a table of rows and future events
    follows: Nest  # whether its train has a slot before it

    @classmethod
    def of(cls, cases: Cases) -> Self:
        first, slot = cases.first_slot, np.arange(len(cases.guess))
        row = np.repeat(np.arange(len(cases.slots)), cases.slots)
        start, last = first[row], first[row + 1] - 1
        ends = np.column_stack([first[:-1], first[1:] - 1])
        related = np.column_stack(
            [np.maximum(slot - 1, start), np.minimum(slot + 1, last), slot[:, None] + cases.queue]
        )
        return cls._make(
            [
                *_padded(64, cases.row_features, cases.row_names, ends, ~cases.started),
                *_padded(256, cases.slot_features, cases.slot_names, row, related),
                cases.guess,
                row * FUTURE_EVENTS + slot - start,
                slot > start,
            ]
        )


def _padded(multiple: int, *arrays: Array) -> list[Array]:
    """On a CPU, PyTorch compiles a bf16 product anew for each shape that it meets, so there should be few."""
    return [np.concatenate([a, np.zeros((-len(a) % multiple, *a.shape[1:]), a.dtype)]) for a in arrays]


class Drawn(Examples):
    """An example is one of the drawn snapshots. Their features stay in memory, in the parts that they were made in."""

    def __init__(self, parts: Iterable[Cases]) -> None:
        self.parts = list(parts)
        self._first = offsets(np.array([len(part.first_row) - 1 for part in self.parts], int))
        self._trains = sum(len(part.slots) for part in self.parts)

    def __len__(self) -> int:
        return int(self._first[-1])

    def cases(self, chosen: Array) -> Cases:
        part = np.searchsorted(self._first, chosen, side="right") - 1
        return Cases.joined(
            [self.parts[at].snapshot(n) for at, n in zip(part, chosen - self._first[part], strict=True)]
        )

    def sample(self, trains: int) -> Cases:
        """About so many trains, from all over the period."""
        return self.cases(np.arange(0, len(self), max(self._trains // trains, 1)))

    def inputs(self, chosen: Array) -> Batch:
        return Batch.of(self.cases(chosen))

    def targets(self, chosen: Array) -> Array:
        return self.cases(chosen).change

    def epoch(self, size: int, random: np.random.Generator) -> list[Array]:
        snapshots = min(round(size * len(self) / self._trains), len(self) // _FEWEST_BATCHES)
        return in_batches(random.permutation(len(self)), max(snapshots, 1))
