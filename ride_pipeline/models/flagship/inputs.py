"""Features as the network takes them: trains and slots lie end to end, and indices say what belongs together."""

from typing import NamedTuple, Self

import numpy as np

from ride_pipeline.gold.arrays import Array, Indices, Seconds
from ride_pipeline.models.flagship.feature_batch import FeatureBatch
from ride_pipeline.models.flagship.feature_file import FeatureFile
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
    """The training examples: each is one sampled snapshot. Their features are read from disk for each batch.

    Each network has all of them, in an order of its own. Those of network `n` are numbered from `n * len(self)`.
    """

    def __init__(self, stored: FeatureFile, networks: int = 1) -> None:
        self._stored, self._networks, self._trains = stored, networks, stored.trains

    def __len__(self) -> int:
        return len(self._stored)

    def features(self, chosen: Indices) -> FeatureBatch:
        return FeatureBatch.joined([self._stored[number] for number in chosen % len(self)])

    def sample(self, trains: int) -> FeatureBatch:
        """The features of about so many trains, from all over the period."""
        return self.features(np.arange(0, len(self), max(self._trains // trains, 1)))

    def inputs(self, chosen: Indices) -> NetworkInputs:
        return self.labelled(chosen)[0]

    def targets(self, chosen: Indices) -> Seconds:
        return self.features(chosen).change

    def labelled(self, chosen: Indices) -> tuple[NetworkInputs, Seconds]:
        features = self.features(chosen)
        return NetworkInputs.of(features, int(chosen[0]) // len(self)), features.change

    def epoch(self, size: int, random: np.random.Generator) -> list[Indices]:
        snapshots = min(round(size * len(self) / self._trains), len(self) // _FEWEST_BATCHES)
        orders = (random.permutation(len(self)) + network * len(self) for network in range(self._networks))
        return [
            batch for turn in zip(*(in_batches(o, max(snapshots, 1)) for o in orders), strict=True) for batch in turn
        ]
