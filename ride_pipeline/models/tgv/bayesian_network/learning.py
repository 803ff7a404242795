"""Finding each node's parents, and their weights."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from ride_pipeline.gold.arrays import Floats, Ids, Indices, Seconds, Texts, batches, seconds
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.tgv.bayesian_network.graph import Graph, node_keys
from ride_pipeline.runtime.time_limit import limited

_NODES_AT_ONCE = 512


class BayesianNetworkSettings(ModelSettings):
    days: PositiveInt = 120  # the latest to learn from
    min_days: int = Field(8, ge=3)  # on which an event must have happened to get a node
    parents: int = Field(6, ge=0, le=32)  # from other trains, at most
    same_point_minutes: int = Field(30, ge=0, le=180)  # how long before a node its parent may be planned
    elsewhere_minutes: int = Field(10, ge=0, le=180)
    ridge: PositiveFloat = 30.0  # pulls towards translation, with about the force of so many days


@dataclass(frozen=True)
class _NodeHistory:
    """What happened at each node. The matrices have a column for each day, and NaN where the train did not run."""

    keys: Ids
    train: Indices
    op_id: Ids
    clock: Seconds  # the planned time within the service day, in the latest timetable
    delay: Floats
    before: Floats  # the same train's delay at its event before; 0 at its first


def learn(journeys: Journeys, settings: BayesianNetworkSettings) -> Graph:
    trains, points = np.unique(journeys.train_id), np.unique(journeys.op_id)
    history = _node_history(journeys, trains, points, settings.min_days)
    count = len(history.keys)
    usual = np.nanmedian(history.delay, axis=1) if count else np.zeros(0)
    # A last row of zeros answers to the parent -1.
    unusual = np.vstack(
        [np.nan_to_num(history.delay - usual[:, None]), np.zeros((1, history.delay.shape[1]), np.float32)]
    )
    parents, solved = np.full((count, settings.parents), -1), np.zeros((count, 2 + settings.parents))
    by_clock = np.argsort(history.clock, kind="stable")
    for batch in limited(batches(count, _NODES_AT_ONCE), "Learning the graph", total=-(-count // _NODES_AT_ONCE)):
        nodes = by_clock[batch]
        parents[nodes] = _parents(history, nodes, settings)
        solved[nodes] = _regress(history.delay[nodes], history.before[nodes], unusual[parents[nodes]], settings.ridge)
    return Graph(
        trains.astype(str), points, history.keys, usual, solved[:, 0], 1 + solved[:, 1], parents, solved[:, 2:]
    )


def _node_history(journeys: Journeys, trains: Texts, points: Ids, min_days: int) -> _NodeHistory:
    delay = journeys.delays()
    before = np.where(journeys.is_first, 0, np.roll(delay, 1))
    all_keys, happened = node_keys(journeys, trains, points), np.flatnonzero(np.isfinite(delay))
    keys, node, counts = np.unique(all_keys[happened], return_inverse=True, return_counts=True)
    kept = counts >= min_days
    events, node = happened[kept[node]], (np.cumsum(kept) - 1)[node[kept[node]]]

    days, day = np.unique(journeys.service_date, return_inverse=True)
    event_on = np.full((kept.sum(), len(days)), -1, np.int32)
    np.maximum.at(event_on, (node, day[journeys.journey_of_event[events]]), events)
    ran = event_on >= 0
    latest = event_on[np.arange(len(ran)), np.max(ran * np.arange(len(days), dtype=np.int32), axis=1, initial=0)]
    journey = journeys.journey_of_event[latest]
    return _NodeHistory(
        keys=keys[kept],
        train=journeys.train_index(trains)[journey],
        op_id=journeys.op_id[latest],
        clock=journeys.planned[latest] - seconds(journeys.service_date[journey]),
        delay=np.where(ran, delay[event_on], np.nan),
        before=np.where(ran, before[event_on], np.nan),
    )


def _parents(history: _NodeHistory, nodes: Indices, settings: BayesianNetworkSettings) -> Indices:
    """(nodes, parents): choose the earlier events of other trains that best explain the delay gained, beyond chance."""
    clock, reach = history.clock[nodes], 60 * max(settings.same_point_minutes, settings.elsewhere_minutes)
    others = np.flatnonzero((history.clock >= clock.min() - reach) & (history.clock <= clock.max()))
    gap = clock[:, None] - history.clock[others]
    possible = (gap > 0) & (history.train[nodes, None] != history.train[others])
    same_point = possible & (history.op_id[nodes, None] == history.op_id[others])
    same_point &= gap <= 60 * settings.same_point_minutes
    elsewhere = possible & ~same_point & (gap <= 60 * settings.elsewhere_minutes)

    gained, theirs = _standard(history.delay[nodes] - history.before[nodes]), _standard(history.delay[others])
    days = np.isfinite(history.delay[nodes]).astype(np.float32) @ np.isfinite(history.delay[others]).T.astype(
        np.float32
    )
    evidence = gained @ theirs.T / np.sqrt(np.maximum(days, 1))  # about standard normal for unrelated events
    margin = np.full(evidence.shape, -np.inf, np.float32)
    for candidates in (same_point, elsewhere):
        by_chance = np.sqrt(2 * np.log(2 + candidates.sum(axis=1, keepdims=True)))  # the best of so many unrelated
        np.copyto(margin, evidence - by_chance, where=candidates & (days >= settings.min_days))

    parents = np.full((len(nodes), settings.parents), -1)
    for column in parents.T:
        best = margin.argmax(axis=1)
        column[:] = np.where(margin.max(axis=1) > 0, others[best], -1)
        margin[history.train[others[best], None] == history.train[others]] = -np.inf  # one event of a train tells all
    return parents


def _standard(delays: Floats) -> Floats:
    """Standardize the signed square roots of each row, so that one bad day makes no edge. NaN becomes 0."""
    roots = signed_sqrt(delays)
    roots -= np.nanmean(roots, axis=1, keepdims=True)
    return np.asarray(np.nan_to_num(roots / np.maximum(np.nanstd(roots, axis=1, keepdims=True), 1e-3)))


def _regress(delay: Floats, before: Floats, of_parents: Floats, ridge: float) -> Floats:
    """(nodes, 2 + parents): regress the delay gained on a constant, the delay before and each parent's delay."""
    ran = np.isfinite(delay)[:, None]
    terms = ran * np.concatenate([ran, np.nan_to_num(before)[:, None], of_parents], axis=1, dtype=float)
    products, identity = terms @ terms.transpose(0, 2, 1), np.eye(terms.shape[1])
    of_a_day = products * identity / ran.sum(axis=2, keepdims=True)
    of_a_day[:, 0] = 0  # the bias is free
    pulled = products + ridge * of_a_day + 1e-6 * identity
    return np.linalg.solve(pulled, terms @ np.nan_to_num(delay - before)[:, :, None])[:, :, 0]
