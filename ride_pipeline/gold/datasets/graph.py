"""The graph dataset: for each snapshot, trains joined to the stations of their past and future events."""

from dataclasses import dataclass, replace

import numpy as np

from ride_pipeline.gold.arrays import Array, Floats, Ids, Indices, Seconds, batches, offsets, positions
from ride_pipeline.gold.datasets import features as common
from ride_pipeline.gold.datasets.scaling import Feature, Norm, Scaling, Totals, names, statistics_of
from ride_pipeline.gold.journeys import EVENT_TYPES, STOP
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.snapshots.snapshots import Snapshots, Window
from ride_pipeline.network.embeddings import DIMENSIONS

BATCH_SNAPSHOTS = 16


def _traffic(place: str) -> list[Feature]:
    return [
        Feature(f"{place}_nb_of_trains", common.LOCAL_NETWORK, Norm.MINMAX),
        Feature(f"{place}_avg_delay", common.LOCAL_NETWORK, Norm.SQRT_ZSCORE),
    ]


def _rank_and_type(side: str) -> list[Feature]:
    kinds = [Feature(f"{side}_event_type_{kind}", common.EVENT_KINDS) for kind in EVENT_TYPES]
    return [Feature(f"{side}_idx", common.PLANNED_TIMING, Norm.MINMAX), *kinds]


_PLACE = [Feature(f"station_{name}", common.NODE_EMBEDDINGS, Norm.MINMAX) for name in ("lat", "lon")]
_SHAPE = [
    Feature("link_distance", common.LOCAL_NETWORK, Norm.MINMAX),
    *(Feature(f"{way}_angle_{wave}", common.LOCAL_NETWORK) for way in ("uv", "vu") for wave in ("sin", "cos")),
]
_STOPPED, _RUNNING = _traffic("stopped"), _traffic("uv") + _traffic("vu")

TRAIN = [*common.OPERATOR, *common.CONTEXT]
STATION = [
    *_PLACE,
    *common.WEATHER,
    *(Feature(f"lap_emb_{d}", common.NODE_EMBEDDINGS) for d in range(DIMENSIONS)),
    *_STOPPED,
]
LINK = [*_SHAPE, *_RUNNING]
PAST = [
    Feature("past_planned_delta", common.PLANNED_TIMING, Norm.SQRT_ZSCORE),
    Feature("past_delay_sec", common.PAST_DELAYS, Norm.SQRT_ZSCORE),
    *_rank_and_type("past"),
]
FUTURE = [Feature("future_planned_delta", common.PLANNED_TIMING, Norm.SQRT_ZSCORE), *_rank_and_type("future")]
TARGET = [Feature("future_delay_delta", "target", Norm.SQRT_ZSCORE)]

# A link's columns as seen from its other end.
REVERSED_LINK = [
    names(LINK).index({"uv_": "vu_", "vu_": "uv_"}.get(name[:3], name[:3]) + name[3:]) for name in names(LINK)
]


@dataclass(frozen=True)
class Edges:
    """From trains to the stations of their events, by train and then rank. A point with no link has no edge."""

    train: Indices  # a row of `Graphs.train`
    station: Indices  # a station of that train's own snapshot
    rank: Indices  # from 1
    features: Floats


@dataclass(frozen=True)
class Graphs:
    """The graphs of several snapshots. They have the same stations and links, with other features."""

    rows: Indices  # the row of the snapshots that each train is
    first_train: Indices  # the trains of graph `g` are `first_train[g]:first_train[g + 1]`
    train: Floats  # trains, TRAIN
    station: Floats  # graphs, stations, STATION
    link_ends: Indices  # 2, links: the stations u and v
    link: Floats  # graphs, links, LINK
    past: Edges
    future: Edges


def inputs(snapshots: Snapshots, chosen: Indices, scaling: Scaling) -> Graphs:
    """Build the scaled graphs of the snapshots with these numbers."""
    network, rows = snapshots.network, snapshots.rows_of(chosen)
    place, shape = _fixed(network)
    weather, stopped, running = _changing(snapshots, chosen)

    def beside(*parts: Floats) -> Floats:
        return np.concatenate([np.broadcast_to(part, (len(chosen), *part.shape[-2:])) for part in parts], axis=-1)

    past, future = _edges(snapshots, rows)
    return Graphs(
        rows=rows,
        first_train=offsets(np.diff(snapshots.first_row)[chosen]),
        train=np.hstack([common.operator(snapshots, rows), common.context(snapshots, rows)]),
        station=beside(
            scaling.scale(place, _PLACE),
            scaling.scale(weather, common.WEATHER),
            network.embeddings[network.stations],
            scaling.scale(stopped, _STOPPED),
        ),
        link_ends=np.searchsorted(network.stations, [network.u, network.v]),
        link=beside(scaling.scale(shape, _SHAPE), scaling.scale(running, _RUNNING)),
        past=replace(past, features=scaling.scale(past.features, PAST)),
        future=replace(future, features=scaling.scale(future.features, FUTURE)),
    )


def targets(snapshots: Snapshots, graphs: Graphs, scaling: Scaling) -> Floats:
    """The scaled change of delay on each future edge."""
    return scaling.scale(_changes(snapshots, graphs.rows, graphs.future), TARGET)[:, 0]


def no_totals() -> Totals:
    on_edges = ([feature] for feature in (*PAST, *FUTURE, *TARGET) if feature.norm is not Norm.NONE)
    return Totals([common.WEATHER, _STOPPED, _RUNNING, *on_edges])


def add_to_totals(totals: Totals, training: Snapshots) -> None:
    def on_edges(window: Window, *measures: Seconds) -> list[Array]:
        linked = _station(training.network, window.op_id) >= 0
        ranks = np.flatnonzero(linked.any(axis=0)) + 1  # only their extremes count
        return [*(measure[linked][:, None] for measure in (window.planned_in, *measures)), ranks[:, None]]

    def unscaled(chosen: Indices) -> list[Array]:
        past = training.past(rows := training.rows_of(chosen))
        planned, change, rank = on_edges(training.future(rows), training.target_changes(rows)[0])
        return [*_changing(training, chosen), *on_edges(past, training.past_delays(past)), planned, rank, change]

    totals.add(unscaled, batches(len(training.times), BATCH_SNAPSHOTS))


def scaling_of(totals: Totals, network: RailNetwork) -> Scaling:
    return Scaling(totals.statistics() | statistics_of([_PLACE, _SHAPE], _fixed, [network]))


def _fixed(network: RailNetwork) -> tuple[Floats, Floats]:
    """The unscaled features that never change: the stations' positions and the links' shapes."""
    lat, lon = network.points["lat"].to_numpy(), network.points["lon"].to_numpy()
    ways = ((network.u, network.v), (network.v, network.u))
    angles = [np.arctan2(lat[end] - lat[start], lon[end] - lon[start]) for start, end in ways]
    shape = [network.links["distance_m"].to_numpy(), *(wave(angle) for angle in angles for wave in (np.sin, np.cos))]
    return np.column_stack([lat, lon])[network.stations].astype(np.float32), np.column_stack(shape).astype(np.float32)


def _changing(snapshots: Snapshots, chosen: Indices) -> tuple[Floats, Floats, Floats]:
    """The unscaled features of each snapshot: the stations' weather, the trains stopped there, and those on links."""
    network, rows = snapshots.network, snapshots.rows_of(chosen)
    graph = np.repeat(np.arange(len(chosen)), np.diff(snapshots.first_row)[chosen])
    slot, delay = snapshots.link_slots(rows)[:, 0], snapshots.state.last_known_delay[rows]

    def traffic(place: Indices, places: int) -> Floats:
        """(snapshots * places, 2): the count and mean delay of the trains in each place. The place -1 is none."""
        cells, of_train, trains = np.unique(
            (graph * places + place)[place >= 0], return_inverse=True, return_counts=True
        )
        found = np.zeros((len(chosen) * places, 2), np.float32)
        found[cells] = np.column_stack([trains, np.bincount(of_train, delay[place >= 0]) / trains])
        return found

    station = _station(network, snapshots.past(rows, 1).op_id[:, 0])
    link = np.where(slot > 0, positions(network.link_id, slot >> 1), -1)
    stations, links = len(network.stations), len(network.link_id)
    return (
        snapshots.weather.at(snapshots.times[chosen, None], network.stations[None]),
        traffic(np.where(slot == STOP, station, -1), stations).reshape(len(chosen), stations, 2),
        traffic(np.where(link >= 0, 2 * link + (slot & 1), -1), 2 * links).reshape(len(chosen), links, 4),
    )


def _station(network: RailNetwork, op_id: Ids) -> Indices:
    return positions(network.op_id[network.stations], op_id)


def _edges(snapshots: Snapshots, rows: Indices) -> tuple[Edges, Edges]:
    def edges(window: Window, *measures: Seconds) -> Edges:
        station = _station(snapshots.network, window.op_id)
        train, slot = found = np.nonzero(station >= 0)
        kinds = common.one_hot(window.event_type[found], len(EVENT_TYPES))
        values = np.stack([window.planned_in[found], *(m[found] for m in measures), slot + 1], axis=1, dtype=np.float32)
        return Edges(train, station[found], slot + 1, np.hstack([values, kinds]))

    past = snapshots.past(rows)
    return edges(past, snapshots.past_delays(past)), edges(snapshots.future(rows))


def _changes(snapshots: Snapshots, rows: Indices, future: Edges) -> Seconds:
    return snapshots.target_changes(rows)[0][future.train, future.rank - 1, None]
