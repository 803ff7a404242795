"""The paper's graph network: heterogeneous GINE with edge updates, over trains, stations and links.

A message crosses one link in each layer, so a station more links away from every train's events than there are
layers left cannot change a forecast. Leaving those out is exact, and makes a regional tier far cheaper.
"""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.arrays import Counts, Floats, Indices, Mask
from ride_pipeline.gold.datasets import graph
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast
from ride_pipeline.models.ride.neural import RideNeuralModel, RideNeuralSettings, paper_presets, suggest_schedule
from ride_pipeline.models.training.examples import Examples, Nest
from ride_pipeline.models.training.settings import Dropout
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

with warnings.catch_warnings(action="ignore"):  # it uses parts of PyTorch that are deprecated
    from torch_geometric.nn import GINEConv

NODES = ("train", "station")
RELATIONS = {
    "link": ("station", "station", graph.LINK),
    "link_rev": ("station", "station", graph.LINK),
    "past": ("train", "station", graph.PAST),
    "past_rev": ("station", "train", graph.PAST),
    "future": ("train", "station", graph.FUTURE),
    "future_rev": ("station", "train", graph.FUTURE),
}


class GnnSettings(RideNeuralSettings):
    hidden_dim: PositiveInt = 48
    num_layers: PositiveInt = 2
    hetero_aggr: Literal["sum", "mean"] = "mean"
    use_layer_norm: bool = True
    gnn_dropout: Dropout = 0.0
    head_dropout: Dropout = 0.0
    edge_head_hidden_dim: PositiveInt = 128
    epochs: PositiveInt = 5
    batch_size: PositiveInt = 16
    lr: PositiveFloat = 4e-3


class Batch(NamedTuple):
    """Several snapshots as one graph. Stations and links are in order of their distance from the trains."""

    features: dict[str, Nest]  # by kind of node and by relation
    ends: dict[str, Nest]  # by relation: 2, edges
    needed: list[dict[str, int]]  # by layer: how many of the stations and links it must update
    slot: Nest  # of each future edge


def link_distances(near: Mask, u: Indices, v: Indices, limit: int) -> Counts:
    """Count the links from each node to the nearest `near` one, over the links `u`-`v`; at most `limit + 1`."""
    distance = np.where(near, 0, limit + 1)
    for links in range(limit):
        reached = np.concatenate([v[distance[u] == links], u[distance[v] == links]])
        distance[reached] = np.minimum(distance[reached], links + 1)
    return distance


class Graphs(Examples):
    """A graph for each snapshot, cut to `reach` links around the trains. With `reach >= layers` the cut is exact."""

    by_snapshot = True

    def __init__(self, snapshots: Snapshots, scaling: Scaling, train_columns: Indices, layers: int, reach: int) -> None:
        whole = snapshots.network
        away = link_distances(np.isin(whole.op_id, np.unique(snapshots.journeys.op_id)), whole.u, whole.v, reach)
        region = RailNetwork(whole.points, whole.links.filter(np.minimum(away[whole.u], away[whole.v]) < reach))
        super().__init__(replace(snapshots, network=region), scaling)
        self.train_columns, self.layers, self.reach = train_columns, layers, reach

    def inputs(self, chosen: Indices) -> Batch:
        graphs = graph.inputs(self.snapshots, chosen, self.scaling)
        first_station = np.arange(len(chosen)) * graphs.station.shape[1]
        stations, links = graphs.station.reshape(-1, len(graph.STATION)), graphs.link.reshape(-1, len(graph.LINK))
        u, v = (graphs.link_ends[:, None] + first_station[:, None]).reshape(2, len(links))
        shift = np.repeat(first_station, np.diff(graphs.first_train))
        events = {"past": graphs.past, "future": graphs.future}
        visited = {side: edges.station + shift[edges.train] for side, edges in events.items()}
        near = np.bincount(np.concatenate(list(visited.values())), minlength=len(stations)) > 0
        away = link_distances(near, u, v, self.reach)

        def nearest(distance: Counts, limit: int) -> Indices:
            return np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= limit)]

        kept = nearest(away, self.reach)
        number = np.empty(len(stations), np.int64)
        number[kept] = np.arange(len(kept))
        features, ends = {"train": graphs.train[:, self.train_columns], "station": stations[kept]}, {}
        for name, source, target, columns in (("link", u, v, slice(None)), ("link_rev", v, u, graph.REVERSED_LINK)):
            kept = nearest(away[target], self.reach - 1)
            features[name], ends[name] = links[kept][:, columns], number[np.stack([source[kept], target[kept]])]
        for side, edges in events.items():
            features[side] = features[f"{side}_rev"] = edges.features
            ends[side] = np.stack([edges.train, number[visited[side]]])
            ends[f"{side}_rev"] = ends[side][::-1].copy()
        distances = {"station": away, "link": away[v], "link_rev": away[u]}
        needed = [
            {name: int(np.count_nonzero(distance < self.reach - layer)) for name, distance in distances.items()}
            for layer in range(self.layers)
        ]
        return Batch(features, ends, needed, graphs.future.rank - 1)

    def targets(self, chosen: Indices) -> tuple[Floats, Mask]:
        rows = self.rows(chosen)
        change, valid = self.snapshots.target_changes(rows)
        return self.scaling.scale(change[..., None], graph.TARGET)[..., 0], valid & ~self._off_network(rows)

    def forecast(self, chosen: Indices, outputs: Floats) -> Forecast:
        rows = self.rows(chosen)
        change, fallback = self.scaling.unscale(outputs, graph.TARGET), self._off_network(rows)
        delay = self.snapshots.state.last_known_delay[rows, None] + np.where(fallback, 0, change)
        return Forecast(delay, fallback=fallback)

    def _off_network(self, rows: Indices) -> Mask:
        """Mark, as (rows, 15), the future events at a point that is not in the graph."""
        future, network = self.snapshots.future(rows), self.snapshots.network
        return np.asarray(future.real & ~np.isin(future.op_id, network.op_id[network.stations]))


class EdgeMlp(nn.Module):
    """A perceptron on an edge and both its ends. Each node is projected once, not once for each of its edges."""

    def __init__(self, width: int, hidden: int, outputs: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.source, self.target = nn.Linear(width, hidden, bias=False), nn.Linear(width, hidden, bias=False)
        self.edge = nn.Linear(width, hidden)
        self.rest = nn.Sequential(nn.ReLU(inplace=True), nn.Dropout(dropout), nn.Linear(hidden, outputs))

    def forward(self, sources: Tensor, targets: Tensor, ends: Tensor, edges: Tensor) -> Any:
        nodes = self.source(sources).index_select(0, ends[0]) + self.target(targets).index_select(0, ends[1])
        return self.rest(nodes + self.edge(edges))


class GineLayer(nn.Module):
    """Gives each edge a new state, and then adds to each node the messages along its edges.

    `first_release` is only for that release's weights: it added to an edge's state, and did not project it.
    """

    def __init__(self, settings: GnnSettings, first_release: bool) -> None:
        super().__init__()
        width, self.mean = settings.hidden_dim, settings.hetero_aggr == "mean"
        self.first_release, edge_dim = first_release, None if first_release else width
        self.edge_updates = nn.ModuleList(EdgeMlp(width, width, width) for _ in RELATIONS)
        self.convolutions = nn.ModuleList(
            GINEConv(nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, width)), edge_dim=edge_dim)
            for _ in RELATIONS
        )
        self.norms = nn.ModuleList(nn.LayerNorm(width) if settings.use_layer_norm else nn.Identity() for _ in NODES)
        self.dropout = nn.Dropout(settings.gnn_dropout)

    def forward(self, before: dict[str, Tensor], all_ends: dict[str, Tensor], needed: dict[str, int]) -> Any:
        after = {name: state[: needed[name]] if name in needed else state for name, state in before.items()}
        messages: dict[str, list[Tensor]] = {kind: [] for kind in NODES}
        for name, update, convolve in zip(RELATIONS, self.edge_updates, self.convolutions, strict=True):
            source, target, _ = RELATIONS[name]
            ends = all_ends[name][:, : len(after[name])]
            edges = update(before[source], after[target], ends, after[name]).to(after[name].dtype)
            after[name] = after[name] + edges if self.first_release else edges
            messages[target].append(convolve((before[source], after[target]), ends, after[name]))
        for kind, norm in zip(NODES, self.norms, strict=True):
            message = torch.stack(messages[kind]).sum(dim=0) / (len(messages[kind]) if self.mean else 1)
            after[kind] = norm(after[kind] + self.dropout(message.relu()))
        return after


class HeteroGine(nn.Module):
    def __init__(self, settings: GnnSettings, train_features: int, first_release: bool = False) -> None:
        super().__init__()
        widths = {"train": train_features, "station": len(graph.STATION)}
        widths |= {name: len(features) for name, (_, _, features) in RELATIONS.items()}
        self.names = list(widths)
        self.embeddings = nn.ModuleList(nn.Linear(width, settings.hidden_dim) for width in widths.values())
        self.layers = nn.ModuleList(GineLayer(settings, first_release) for _ in range(settings.num_layers))
        self.head = EdgeMlp(settings.hidden_dim, settings.edge_head_hidden_dim, 1, settings.head_dropout)

    def forward(self, batch: Batch) -> Tensor:
        pairs, exact = zip(self.names, self.embeddings, strict=True), batch.features["train"].dtype
        states = {name: embed(batch.features[name]).relu().to(exact) for name, embed in pairs}  # no sums in bf16
        for layer, needed in zip(self.layers, batch.needed, strict=True):
            states = layer(states, batch.ends, needed)
        ends = batch.ends["future"]
        changes: Tensor = self.head(states["train"], states["station"], ends, states["future"])[:, 0]
        return changes.new_zeros(len(states["train"]), FUTURE_EVENTS).index_put((ends[0], batch.slot), changes)


class Gnn(RideNeuralModel[GnnSettings]):
    Settings = GnnSettings
    ragged = True
    presets = {"demo": {"epochs": 3}} | paper_presets(
        batch_size=(16, 32),
        cpu_pass_size=(1, 1),
        lr=(1.17e-4, 7.90e-4),
        weight_decay=(9.35e-6, 6.86e-5),
        hidden_dim=(128, 128),
        num_layers=(5, 6),
        hetero_aggr=("sum", "mean"),
        use_layer_norm=(False, False),
        gnn_dropout=(0.15, 0.15),
        head_dropout=(0.0, 0.10),
        edge_head_hidden_dim=(512, 256),
        epochs=(49, 34),
    )

    def build(self) -> nn.Module:
        return HeteroGine(self.settings, len(self.columns_of(graph.TRAIN)))

    def build_for(self, weights: Collection[str]) -> nn.Module:
        first_release = "layers.0.convolutions.0.lin.weight" not in weights
        return HeteroGine(self.settings, len(self.columns_of(graph.TRAIN)), first_release)

    def examples(self, snapshots: Snapshots) -> Examples:
        layers = self.settings.num_layers
        return Graphs(
            self.prepared(snapshots), self.artifacts.graph, self.columns_of(graph.TRAIN), layers, reach=layers
        )

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        widths, depth = ([64, 128, 256], 6) if tier in PAPER_TIERS else ([32, 64], 3)
        dropouts = [0.0, 0.01, 0.05, 0.10, 0.15]
        return suggest_schedule(trial, tier, paper_lr=(5e-5, 2e-3)) | {
            "batch_size": trial.suggest_categorical("batch_size", [16, 32, 64]),
            "weight_decay": trial.suggest_float("weight_decay", 1e-6, 1e-4, log=True),
            "hidden_dim": trial.suggest_categorical("hidden_dim", widths),
            "num_layers": trial.suggest_int("num_layers", 2, depth),
            "hetero_aggr": trial.suggest_categorical("hetero_aggr", ["sum", "mean"]),
            "use_layer_norm": trial.suggest_categorical("use_layer_norm", [True, False]),
            "gnn_dropout": trial.suggest_categorical("gnn_dropout", dropouts),
            "head_dropout": trial.suggest_categorical("head_dropout", dropouts),
            "edge_head_hidden_dim": trial.suggest_categorical("edge_head_hidden_dim", [128, 256, 512]),
        }
