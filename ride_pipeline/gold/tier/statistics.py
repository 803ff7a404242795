"""The steps that make the four datasets from a tier's core. Each stores what it learns from the training split."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.gold.arrays import HOUR, Floats
from ride_pipeline.gold.datasets import graph, graph_event, sequential, tabular
from ride_pipeline.gold.datasets.scaling import Feature, Scaling, describe
from ride_pipeline.gold.snapshots import storage
from ride_pipeline.gold.snapshots.snapshots import ALL, Snapshots
from ride_pipeline.gold.tier.blocks import split_blocks
from ride_pipeline.gold.tier.core import CORE
from ride_pipeline.gold.weather import Weather
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import file_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables import gold

_SAMPLE_SNAPSHOTS = 32

_Arrays = dict[str, tuple[Sequence[Feature], Floats]]


@dataclass(frozen=True)
class _Learned:
    """What one pass over the training split gives."""

    tabular: Scaling
    graph: Scaling
    travel_times: pa.Table
    rows: int
    samples: list[Snapshots]  # of one snapshot each

    def describe(self, scaling: Scaling, arrays: Callable[[Snapshots], _Arrays]) -> pa.Table:
        """Make a dataset's table, given each of its arrays for a sample."""
        parts = list(map(arrays, self.samples))
        joined = {name: (kept, np.concatenate([p[name][1] for p in parts])) for name, (kept, _) in parts[0].items()}
        return describe(scaling, self.samples[0].journeys.profile, joined)


_last: dict[object, _Learned] = {}


def write_tabular(draft: Draft) -> None:
    learned = _learned(draft)

    def arrays(sample: Snapshots) -> _Arrays:
        return {
            "x": (tabular.FEATURES, tabular.inputs(sample, ALL, learned.tabular)),
            "y": (tabular.TARGETS, tabular.targets(sample, ALL, learned.tabular)[0]),
        }

    draft.write_batches(gold.TABULAR, [learned.describe(learned.tabular, arrays)])


def write_sequential(draft: Draft) -> None:
    learned = _learned(draft)
    by_slot = Scaling.from_table(pq.ParquetFile(draft.folder.file(gold.TABULAR, draft.partition)).read())
    scaling = sequential.pooled(by_slot, learned.rows)

    def arrays(sample: Snapshots) -> _Arrays:
        inputs = sequential.inputs(sample, ALL, scaling)._asdict()
        return {
            name: ([tabular.FEATURES[column] for column in columns.flat], inputs[name])
            for name, columns in zip(inputs, (sequential.STATIC, sequential.PAST, sequential.FUTURE), strict=True)
        } | {"y": (tabular.TARGETS, tabular.targets(sample, ALL, scaling)[0])}

    draft.write_batches(gold.SEQUENTIAL, [learned.describe(scaling, arrays)])


def write_graph(draft: Draft) -> None:
    learned = _learned(draft)

    def arrays(sample: Snapshots) -> _Arrays:
        inputs = graph.inputs(sample, np.arange(1), learned.graph)
        return {
            "train": (graph.TRAIN, inputs.train),
            "station": (graph.STATION, inputs.station),
            "to": (graph.LINK, inputs.link),
            "past": (graph.PAST, inputs.past.features),
            "future": (graph.FUTURE, inputs.future.features),
            "y": (graph.TARGET, graph.targets(sample, inputs, learned.graph)),
        }

    draft.write_batches(gold.GRAPH, [learned.describe(learned.graph, arrays)])


def write_graph_event(draft: Draft) -> None:
    draft.write_batches(gold.GRAPH_EVENT, [_learned(draft).travel_times])


def _learned(draft: Draft) -> _Learned:
    """Pass over the training split once for all four steps, which usually run in a row."""
    folder, tier = draft.folder, draft.partition
    version = folder.root, tier, file_digest(folder.file(gold.TIERS, tier))
    if version not in _last:
        _last.clear()
        _last[version] = _learn(folder, tier)
    return _last[version]


def _learn(folder: DataFolder, tier: str) -> _Learned:
    count = len(storage.load_times(folder.file(gold.SNAPSHOTS, tier), "train"))
    sampled = np.unique(np.linspace(0, count - 1, _SAMPLE_SNAPSHOTS).astype(int))
    of_tabular, of_graph, rows = tabular.no_totals(), graph.no_totals(), 0
    hops: list[Future[graph_event.HopTimes]] = []
    samples = []

    def graph_event_table() -> pa.Table:
        return graph_event.travel_times(*(part.result() for part in hops))

    with ThreadPoolExecutor(1) as thread:
        for start, block, new_journeys in split_blocks(folder, tier, "train", "Statistics"):
            hops += [] if new_journeys is None else [thread.submit(graph_event.hop_times, new_journeys)]
            samples += [_alone(block, number) for number in sampled - start if 0 <= number < len(block.times)]
            rows += block.rows
            if start + len(block.times) == count:  # the last block
                travel_times = thread.submit(graph_event_table)
            tabular.add_to_totals(of_tabular, block)
            graph.add_to_totals(of_graph, block)
    scalings = Scaling(of_tabular.statistics()), graph.scaling_of(of_graph, samples[0].network)
    return _Learned(*scalings, travel_times.result(), rows, samples)


def _alone(block: Snapshots, number: int) -> Snapshots:
    """Copy one snapshot, so that it keeps no more of the block in memory."""
    one = block.part(number, number + 1).only_active()
    hour = np.flatnonzero(one.weather.hours == one.times[0] // HOUR * HOUR)
    weather = Weather(one.weather.hours[hour], one.weather.values[hour])
    return replace(one, state=one.state[np.arange(one.rows)], weather=weather)


def _dataset(table: Table, write: Callable[[Draft], None], *needs: Table) -> Step:
    return Step(table.key, (table,), write, needs=(gold.TIERS, gold.STATE, *needs), partitions=CORE.partitions)


DATASETS = [
    _dataset(gold.TABULAR, write_tabular),
    _dataset(gold.SEQUENTIAL, write_sequential, gold.TABULAR),
    _dataset(gold.GRAPH, write_graph),
    _dataset(gold.GRAPH_EVENT, write_graph_event),
]
