"""The sequential dataset: the tabular features as a static vector and two sequences of events."""

from typing import NamedTuple

import numpy as np

from ride_pipeline.gold.arrays import Floats
from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.datasets.scaling import Scaling, names
from ride_pipeline.gold.journeys import EVENT_TYPES
from ride_pipeline.gold.snapshots.snapshots import Rows, Snapshots
from ride_pipeline.network.embeddings import DIMENSIONS
from ride_pipeline.store.tables.gold import FUTURE_EVENTS, PAST_EVENTS

PAST_SLOTS = list(range(PAST_EVENTS, 0, -1))  # oldest first
FUTURE_SLOTS = list(range(1, FUTURE_EVENTS + 1))
_POOLED = ("past_planned_delta", "past_delay_sec", "future_planned_delta", "future_delay_delta")


def _step(side: str, slot: int) -> list[int]:
    step = [
        f"{side}_planned_delta_{slot}",
        *([f"past_delay_sec_{slot}"] if side == "past" else []),
        *(f"{side}_event_type_{slot}_{kind}" for kind in EVENT_TYPES),
        *(f"{side}_event_emb_{slot}_{d}" for d in range(DIMENSIONS)),
    ]
    columns = names(tabular.FEATURES)
    return [columns.index(name) for name in step]


# Columns of the tabular matrix.
STATIC = np.arange(len(tabular.STATIC))
PAST = np.array([_step("past", slot) for slot in PAST_SLOTS])
FUTURE = np.array([_step("future", slot) for slot in FUTURE_SLOTS])


class Sequences(NamedTuple):
    x_static: Floats  # rows, 77
    x_past_seq: Floats  # rows, 15, 13
    x_future_known_seq: Floats  # rows, 15, 12


def inputs(snapshots: Snapshots, rows: Rows, scaling: Scaling) -> Sequences:
    """Build the scaled inputs of some rows. The targets are `tabular.targets`, with this dataset's scaling."""
    matrix = tabular.inputs(snapshots, rows, scaling)
    return Sequences(*(np.take(matrix, columns, axis=1) for columns in (STATIC, PAST, FUTURE)))


def pooled(scaling: Scaling, rows: int) -> Scaling:
    """The tabular scaling, from `rows` training rows, with one mean and deviation for all slots of a quantity."""
    statistics = dict(scaling.statistics)
    for quantity in _POOLED:
        slots = [name for name in statistics if name.rpartition("_")[0] == quantity]
        mean, std = (np.array([statistics[name][key] for name in slots]) for key in ("mean", "std"))
        squares = np.sum((rows - 1) * std**2 + rows * (mean - mean.mean()) ** 2)
        shared = {"mean": mean.mean(), "std": np.sqrt(squares / (rows * len(slots) - 1))}
        statistics |= dict.fromkeys(slots, shared)
    return Scaling(statistics)
