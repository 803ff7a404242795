"""The graph dataset as lists of PyTorch Geometric's `HeteroData`."""

from pathlib import Path
from typing import Any

import numpy as np

from ride_pipeline.gold import graph
from ride_pipeline.gold.arrays import Array, batches
from ride_pipeline.gold.built import BuiltTier
from ride_pipeline.gold.scaling import Scaling, names
from ride_pipeline.gold.snapshots import Snapshots
from ride_pipeline.progress import progress
from ride_pipeline.release.formats import date_text, normalization, write_yaml

GRAPHS_PER_FILE = 128


def export_graphs(tier: BuiltTier, folder: Path) -> None:
    import torch  # from the extra `train`, which the other datasets do without

    scaling = tier.pins.graph
    parts = [
        ("train_node_cols", "train_nodes", graph.TRAIN, []),
        ("station_node_cols", "station_nodes", graph.STATION, []),
        ("sts_edge_cols", "station_to_station_edges", graph.LINK, []),
        ("past_edge_cols", "train_to_past_station_edges", graph.PAST, []),
        ("future_edge_cols", "train_to_future_station_edges", graph.FUTURE, graph.TARGET),
    ]
    write_yaml(folder / "feature_spec.yaml", {key: names(features) for key, _, features, _ in parts})
    write_yaml(folder / "normalization.yaml", {key: normalization(scaling, x + y) for _, key, x, y in parts})
    for split, snapshots in (("train", tier.train), ("test", tier.test)):
        (folder / split).mkdir()
        files = list(batches(len(snapshots.times), GRAPHS_PER_FILE))
        for number, chosen in enumerate(progress(files, f"Exporting {split} graphs", position=1)):
            some = (chosen[batch] for batch in batches(len(chosen), graph.BATCH_SNAPSHOTS))
            graphs = [data for batch in some for data in _hetero_data(snapshots, batch, scaling)]
            torch.save(graphs, folder / split / f"graphs_part_{number:05}.pt")


def _hetero_data(snapshots: Snapshots, chosen: Array, scaling: Scaling) -> list[Any]:
    from torch import from_numpy
    from torch_geometric.data import HeteroData

    graphs = graph.inputs(snapshots, chosen, scaling)
    journey = snapshots.state.journey[graphs.rows]
    train_ids, days = snapshots.journeys.train_id[journey], date_text(snapshots.journeys.service_date[journey])
    # The graphs are slices of a few large tensors, which PyTorch saves once each.
    train, station, link, ends = map(from_numpy, (graphs.train, graphs.station, graphs.link, graphs.link_ends))
    link_reversed, ends_reversed = from_numpy(np.take(graphs.link, graph.REVERSED_LINK, axis=2)), ends.flip(0)
    y, rank = from_numpy(graph.targets(snapshots, graphs, scaling)), from_numpy(graphs.future.rank.astype(np.int16))
    sides = {
        name: (edges, np.searchsorted(edges.train, graphs.first_train), from_numpy(edges.features))
        for name, edges in (("past", graphs.past), ("future", graphs.future))
    }
    found = []
    for n, snapshot in enumerate(chosen):
        trains = slice(*graphs.first_train[n : n + 2])
        data = HeteroData()
        data.snapshot_ts = int(snapshots.times[snapshot]) * 10**9
        data.train_ids, data.service_dates = train_ids[trains].tolist(), days[trains].tolist()
        data["train"].x, data["station"].x = train[trains], station[n]
        data["station", "to", "station"].update({"edge_index": ends, "edge_attr": link[n]})
        data["station", "to_rev", "station"].update({"edge_index": ends_reversed, "edge_attr": link_reversed[n]})
        for name, (edges, bounds, features) in sides.items():
            own = slice(*bounds[n : n + 2])
            index, attributes = np.stack([edges.train[own] - trains.start, edges.station[own]]), features[own]
            data["train", name, "station"].update({"edge_index": from_numpy(index), "edge_attr": attributes})
            data["station", f"{name}_rev", "train"].update(
                {"edge_index": from_numpy(index[::-1].copy()), "edge_attr": attributes}
            )
            if name == "future":
                data["train", name, "station"].update({"y": y[own], "future_rank": rank[own]})
        found.append(data)
    return found
