"""The model `bayesian-network`: it propagates the observed delays along the graph."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from ride_pipeline.gold.arrays import DAY, Indices, Seconds, batches, find, positions, seconds
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, Training, no_forecasts, predict_with_traffic, with_fallback
from ride_pipeline.models.tgv.bayesian_network.graph import Graph
from ride_pipeline.models.tgv.bayesian_network.learning import BayesianNetworkSettings, learn
from ride_pipeline.models.training.days import training_days

_FILE = "graph.npz"
_SNAPSHOTS_AT_ONCE = 100
_LONGEST_CHAIN = 12  # of trains that hand a forecast delay on


class BayesianNetwork(Model[BayesianNetworkSettings]):
    Settings = BayesianNetworkSettings
    seeded = False
    batched = True
    streams = True

    graph: Graph

    def fit(self, training: Training) -> None:
        self.graph = learn(
            Journeys.joined(list(training_days(training, self.artifacts, self.settings.days))), self.settings
        )

    def predict(self, snapshots: Snapshots) -> Forecast:
        return predict_with_traffic(self._forecast, snapshots)

    def save(self, directory: Path) -> None:
        np.savez_compressed(directory / _FILE, **asdict(self.graph))

    def load(self, directory: Path) -> None:
        with np.load(directory / _FILE, allow_pickle=False) as arrays:
            self.graph = Graph(**arrays)

    def _forecast(self, snapshots: Snapshots) -> Forecast:
        delay = no_forecasts(snapshots)
        if len(self.graph.keys) and snapshots.rows:
            propagation = _Propagation(self.graph, snapshots)
            for chosen in batches(len(snapshots.times), _SNAPSHOTS_AT_ONCE):
                rows = snapshots.rows_of(chosen)
                delay[rows] = propagation.forecast(rows)
        return with_fallback(delay, snapshots)


class _Propagation:
    """Propagates delays along the graph, over the events of some snapshots."""

    def __init__(self, graph: Graph, snapshots: Snapshots) -> None:
        self.graph, self.snapshots = graph, snapshots
        journeys = snapshots.journeys
        self.node = graph.nodes(journeys)
        self.day = (seconds(journeys.service_date) // DAY)[journeys.journey_of_event]
        known = np.flatnonzero(self.node >= 0)
        self.keys, found = np.unique(self.day[known] << 32 | self.node[known], return_index=True)
        self.event_of_key = np.append(known[found], -1)

    def forecast(self, rows: Indices) -> Seconds:
        """(rows, 15): forecast the delays of the rows of whole snapshots. NaN where the graph has no node."""
        graph, snapshots, journeys = self.graph, self.snapshots, self.snapshots.journeys
        future, state = snapshots.future(rows, snapshots.horizon), snapshots.state[rows]
        has_node = future.real & (self.node[future.event] >= 0)
        row, slot = np.nonzero(has_node)
        event, node = future.event[row, slot], self.node[future.event[row, slot]]

        # A parent's delay is observed, or is forecast at the same snapshot, or is taken to be its usual one.
        parent, usual = self._parents(event), graph.usual[graph.parents[node]]
        observed = (parent >= 0) & (journeys.observed[parent] <= snapshots.now(rows)[row, None])
        given = np.where(observed, journeys.delays(parent), usual)
        snapshot = state.snapshot[row].astype(np.int64)
        source = find(snapshot << 32 | event, snapshot[:, None] << 32 | parent)

        # Column 0 holds the delay last observed.
        delay = np.repeat(state.last_known_delay[:, None].astype(float), 1 + snapshots.horizon, axis=1)
        delay[:, 0] = snapshots.past_delays(snapshots.past(rows, 1))[:, 0]
        in_slot = [np.flatnonzero(slot == number) for number in range(snapshots.horizon)]
        of_parents = given
        for _ in range(_LONGEST_CHAIN):
            pushed = graph.bias[node] + (graph.weights[node] * (of_parents - usual)).sum(axis=1)
            for number, these in enumerate(in_slot):
                own = graph.own_weight[node[these]] * delay[row[these], number]
                delay[row[these], number + 1] = np.maximum(pushed[these] + own, -future.planned_in[row[these], number])
            of_parents = np.where(source >= 0, delay[row, slot + 1][source], given)
        return np.where(has_node, delay[:, 1:], np.nan)

    def _parents(self, events: Indices) -> Indices:
        """The parents' events on the same service day: -1 if the train does not run, or is no longer planned first."""
        keys = self.day[events, None] << 32 | self.graph.parents[self.node[events]]
        parent, planned = self.event_of_key[positions(self.keys, keys)], self.snapshots.journeys.planned
        return np.where(planned[parent] < planned[events, None], parent, -1)
