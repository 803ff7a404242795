"""The steps that make the four datasets from a tier's core. Each stores what it learns from the training split."""

from collections.abc import Callable

import numpy as np
import pyarrow.parquet as pq

from ride_pipeline.gold.arrays import Indices
from ride_pipeline.gold.datasets import graph, graph_event, sequential, tabular
from ride_pipeline.gold.datasets.scaling import Scaling, describe
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.core import CORE
from ride_pipeline.gold.tier.reader import read_split
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import file_digest
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables import gold

_SAMPLE_SNAPSHOTS = 32

_last_read: dict[object, Snapshots] = {}


def write_tabular(draft: Draft) -> None:
    training = _training(draft)
    scaling, rows = tabular.fit_scaling(training), training.rows_of(_sample(training))
    arrays = {
        "x": (tabular.FEATURES, tabular.inputs(training, rows, scaling)),
        "y": (tabular.TARGETS, tabular.targets(training, rows, scaling)[0]),
    }
    draft.write_batches(gold.TABULAR, [describe(scaling, training.journeys.profile, arrays)])


def write_sequential(draft: Draft) -> None:
    training = _training(draft)
    by_slot = Scaling.from_table(pq.ParquetFile(draft.folder.file(gold.TABULAR, draft.partition)).read())
    scaling, rows = sequential.pooled(by_slot, training.rows), training.rows_of(_sample(training))
    sample = sequential.inputs(training, rows, scaling)._asdict()
    arrays = {
        name: ([tabular.FEATURES[column] for column in columns.flat], sample[name])
        for name, columns in zip(sample, (sequential.STATIC, sequential.PAST, sequential.FUTURE), strict=True)
    }
    arrays["y"] = (tabular.TARGETS, tabular.targets(training, rows, scaling)[0])
    draft.write_batches(gold.SEQUENTIAL, [describe(scaling, training.journeys.profile, arrays)])


def write_graph(draft: Draft) -> None:
    training = _training(draft)
    scaling = graph.fit_scaling(training)
    sample = graph.inputs(training, _sample(training), scaling)
    arrays = {
        "train": (graph.TRAIN, sample.train),
        "station": (graph.STATION, sample.station),
        "to": (graph.LINK, sample.link),
        "past": (graph.PAST, sample.past.features),
        "future": (graph.FUTURE, sample.future.features),
        "y": (graph.TARGET, graph.targets(training, sample, scaling)),
    }
    draft.write_batches(gold.GRAPH, [describe(scaling, training.journeys.profile, arrays)])


def write_graph_event(draft: Draft) -> None:
    journeys = _training(draft).journeys
    _last_read.clear()
    draft.write_batches(gold.GRAPH_EVENT, [graph_event.travel_times(journeys)])


def _training(draft: Draft) -> Snapshots:
    """Read the training split, and keep it for the next of the four steps, which usually run in a row."""
    version = draft.folder.root, draft.partition, file_digest(draft.folder.file(gold.TIERS, draft.partition))
    if version not in _last_read:
        _last_read.clear()
        _last_read[version] = read_split(draft.folder, draft.partition, "train")
    return _last_read[version]


def _sample(snapshots: Snapshots) -> Indices:
    return np.unique(np.linspace(0, len(snapshots.times) - 1, _SAMPLE_SNAPSHOTS).astype(int))


def _dataset(table: Table, write: Callable[[Draft], None], *needs: Table) -> Step:
    return Step(table.key, (table,), write, needs=(gold.TIERS, gold.STATE, *needs), partitions=CORE.partitions)


DATASETS = [
    _dataset(gold.TABULAR, write_tabular),
    _dataset(gold.SEQUENTIAL, write_sequential, gold.TABULAR),
    _dataset(gold.GRAPH, write_graph),
    _dataset(gold.GRAPH_EVENT, write_graph_event),
]
