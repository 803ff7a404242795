"""The graph dataset as lists of PyTorch Geometric's `HeteroData`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ride_pipeline.gold.arrays import Indices, batches
from ride_pipeline.gold.datasets import graph
from ride_pipeline.gold.datasets.scaling import Scaling, names
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.release.formats import date_text, normalization, write_yaml
from ride_pipeline.release.torch_files import hetero_data, save, tensor
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.threads import in_threads

GRAPHS_PER_FILE = 128


def export_graphs(tier: BuiltTier, folder: Path) -> None:
    scaling = tier.artifacts.graph
    parts = [
        ("train_node_cols", "train_nodes", graph.TRAIN, []),
        ("station_node_cols", "station_nodes", graph.STATION, []),
        ("sts_edge_cols", "station_to_station_edges", graph.LINK, []),
        ("past_edge_cols", "train_to_past_station_edges", graph.PAST, []),
        ("future_edge_cols", "train_to_future_station_edges", graph.FUTURE, graph.TARGET),
    ]
    own_names = tier.artifacts.summary.profile.feature_names
    write_yaml(folder / "feature_spec.yaml", {key: own_names(names(features)) for key, _, features, _ in parts})
    write_yaml(folder / "normalization.yaml", {key: normalization(scaling, x + y) for _, key, x, y in parts})
    for split, snapshots in (("train", tier.train), ("test", tier.test)):
        (folder / split).mkdir()
        _export_split(snapshots, scaling, folder / split)


def _export_split(snapshots: Snapshots, scaling: Scaling, folder: Path) -> None:
    def write(chosen: Indices) -> None:
        some = (chosen[batch] for batch in batches(len(chosen), graph.BATCH_SNAPSHOTS))
        graphs = [data for batch in some for data in _graphs(snapshots, batch, scaling)]
        save(graphs, folder / f"graphs_part_{chosen[0] // GRAPHS_PER_FILE:05}.pt")

    files = list(batches(len(snapshots.times), GRAPHS_PER_FILE))
    list(in_threads(write, progress(files, f"Exporting {folder.name} graphs")))


def _graphs(snapshots: Snapshots, chosen: Indices, scaling: Scaling) -> Iterator[object]:
    graphs = graph.inputs(snapshots, chosen, scaling)
    journey = snapshots.state.journey[graphs.rows]
    train_ids, days = snapshots.journeys.train_id[journey], date_text(snapshots.journeys.service_date[journey])
    ends, ends_reversed = tensor(graphs.link_ends), tensor(graphs.link_ends[::-1])
    link_reversed = np.take(graphs.link, graph.REVERSED_LINK, axis=2)
    labels = {"y": graph.targets(snapshots, graphs, scaling), "future_rank": graphs.future.rank.astype(np.int16)}
    sides = [
        (name, edges, np.searchsorted(edges.train, graphs.first_train), more)
        for name, edges, more in (("past", graphs.past, {}), ("future", graphs.future, labels))
    ]
    for n, snapshot in enumerate(chosen):
        trains = slice(*graphs.first_train[n : n + 2])
        content: dict[Any, Any] = {
            "snapshot_ts": int(snapshots.times[snapshot]) * 10**9,
            "train_ids": train_ids[trains].tolist(),
            "service_dates": days[trains].tolist(),
            "train": {"x": tensor(graphs.train[trains])},
            "station": {"x": tensor(graphs.station[n])},
            ("station", "to", "station"): {"edge_index": ends, "edge_attr": tensor(graphs.link[n])},
            ("station", "to_rev", "station"): {"edge_index": ends_reversed, "edge_attr": tensor(link_reversed[n])},
        }
        for name, edges, bounds, more in sides:
            own = slice(*bounds[n : n + 2])
            index, features = (
                np.stack([edges.train[own] - trains.start, edges.station[own]]),
                tensor(edges.features[own]),
            )
            others = {key: tensor(values[own]) for key, values in more.items()}
            content["train", name, "station"] = {"edge_index": tensor(index), "edge_attr": features, **others}
            content["station", f"{name}_rev", "train"] = {"edge_index": tensor(index[::-1]), "edge_attr": features}
        yield hetero_data(content)
