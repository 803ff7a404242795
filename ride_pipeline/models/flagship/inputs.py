"""Features as the network takes them: trains and slots lie end to end, and indices say what belongs together."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ride_pipeline.gold.arrays import Array, Indices, Seconds, offsets
from ride_pipeline.models.flagship.feature_batch import FeatureBatch
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_FEWEST_BATCHES = 64  # in an epoch, so that a small tier gets enough steps


class NetworkInputs(NamedTuple):
    # A vector per row, and some more as padding.
    row_features: Nest
    row_keys: Nest
    ends: Nest  # its first and last slot
    waiting: Nest  # not started yet
    # A vector per slot, and some more as padding.
    slot_features: Nest
    slot_keys: Nest
    row: Nest
    related: Nest  # the slots before and after it, and those of its `links`; itself if there is none
    # A value per slot.
    guess: Nest
    anchors: Nest
    cell: Nest  # its place in a table of rows and future events
    follows: Nest  # whether its train has a slot before it

    network: int  # of the ensemble, which is to learn from this batch

    @classmethod
    def of(cls, features: FeatureBatch, network: int = 0) -> Self:
        first, slot = features.first_slot, np.arange(len(features.guess))
        row = np.repeat(np.arange(len(features.slots)), features.slots)
        start, last = first[row], first[row + 1] - 1
        ends = np.column_stack([first[:-1], first[1:] - 1])
        related = np.column_stack(
            [np.maximum(slot - 1, start), np.minimum(slot + 1, last), slot[:, None] + features.links]
        )
        return cls._make(
            [
                *_padded(64, features.row_features, features.row_keys, ends, ~features.started),
                *_padded(256, features.slot_features, features.slot_keys, row, related),
                features.guess,
                features.anchors,
                row * FUTURE_EVENTS + slot - start,
                slot > start,
                network,
            ]
        )


def _padded(multiple: int, *arrays: Array) -> list[Array]:
    """Pad to a multiple of rows. On a CPU, PyTorch compiles a bf16 product anew for each shape that it meets."""
    return [np.concatenate([a, np.zeros((-len(a) % multiple, *a.shape[1:]), a.dtype)]) for a in arrays]


class SampledSnapshots(Examples):
    """The training examples: each is one sampled snapshot. Their features stay in memory.

    Each network has all of them, in an order of its own. Those of network `n` are numbered from `n * len(self)`.
    """

    def __init__(self, parts: Iterable[FeatureBatch], networks: int = 1) -> None:
        self.parts, self._networks = list(parts), networks
        self._first = offsets(np.array([len(part.first_row) - 1 for part in self.parts], int))
        self._trains = sum(len(part.slots) for part in self.parts)

    def __len__(self) -> int:
        return int(self._first[-1])

    def features(self, chosen: Indices) -> FeatureBatch:
        chosen = chosen % len(self)
        part = np.searchsorted(self._first, chosen, side="right") - 1
        return FeatureBatch.joined(
            [self.parts[at].snapshot(n) for at, n in zip(part, chosen - self._first[part], strict=True)]
        )

    def sample(self, trains: int) -> FeatureBatch:
        """The features of about so many trains, from all over the period."""
        return self.features(np.arange(0, len(self), max(self._trains // trains, 1)))

    def inputs(self, chosen: Indices) -> NetworkInputs:
        return NetworkInputs.of(self.features(chosen), int(chosen[0]) // len(self))

    def targets(self, chosen: Indices) -> Seconds:
        return self.features(chosen).change

    def epoch(self, size: int, random: np.random.Generator) -> list[Indices]:
        snapshots = min(round(size * len(self) / self._trains), len(self) // _FEWEST_BATCHES)
        orders = (random.permutation(len(self)) + network * len(self) for network in range(self._networks))
        return [
            batch for turn in zip(*(in_batches(o, max(snapshots, 1)) for o in orders), strict=True) for batch in turn
        ]
