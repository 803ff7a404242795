"""Finding each node's parents, and their weights."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from ride_pipeline.gold.arrays import Array, batches, seconds
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.gold.history.columns import delays, trains_among
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.tgv.bayesian_network.graph import Graph, node_keys
from ride_pipeline.runtime.progress import progress

_NODES_AT_ONCE = 512


class BayesianNetworkSettings(ModelSettings):
    days: PositiveInt = 120  # the latest to learn from
    min_days: int = Field(8, ge=3)  # on which an event must have happened to get a node
    parents: int = Field(6, ge=0, le=32)  # from other trains, at most
    same_point_minutes: int = Field(30, ge=0, le=180)  # how long before a node its parent may be planned
    elsewhere_minutes: int = Field(10, ge=0, le=180)
    ridge: PositiveFloat = 30.0  # pulls towards translation, with about the force of so many days


@dataclass(frozen=True)
class _Record:
    """What happened at each node. The matrices have a column for each day, and NaN where the train did not run."""

    keys: Array
    train: Array
    op_id: Array
    clock: Array  # the planned time within the service day, in the latest timetable
    delay: Array
    before: Array  # the same train's delay at its event before; 0 at its first


def learn(journeys: Journeys, settings: BayesianNetworkSettings) -> Graph:
    trains, points = np.unique(journeys.train_id), np.unique(journeys.op_id)
    record = _record(journeys, trains, points, settings.min_days)
    count = len(record.keys)
    usual = np.nanmedian(record.delay, axis=1) if count else np.zeros(0)
    # A last row of zeros answers to the parent -1.
    unusual = np.vstack(
        [np.nan_to_num(record.delay - usual[:, None]), np.zeros((1, record.delay.shape[1]), np.float32)]
    )
    parents, solved = np.full((count, settings.parents), -1), np.zeros((count, 2 + settings.parents))
    by_clock = np.argsort(record.clock, kind="stable")
    for batch in progress(batches(count, _NODES_AT_ONCE), "Learning the graph", total=-(-count // _NODES_AT_ONCE)):
        nodes = by_clock[batch]
        parents[nodes] = _parents(record, nodes, settings)
        solved[nodes] = _regress(record.delay[nodes], record.before[nodes], unusual[parents[nodes]], settings.ridge)
    return Graph(trains.astype(str), points, record.keys, usual, solved[:, 0], 1 + solved[:, 1], parents, solved[:, 2:])


def _record(journeys: Journeys, trains: Array, points: Array, min_days: int) -> _Record:
    delay = delays(journeys)
    before = np.roll(delay, 1)
    before[journeys.first[:-1]] = 0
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
    return _Record(
        keys=keys[kept],
        train=trains_among(journeys, trains)[journey],
        op_id=journeys.op_id[latest],
        clock=journeys.planned[latest] - seconds(journeys.service_date[journey]),
        delay=np.where(ran, delay[event_on], np.nan),
        before=np.where(ran, before[event_on], np.nan),
    )


def _parents(record: _Record, nodes: Array, settings: BayesianNetworkSettings) -> Array:
    """The earlier events of other trains whose delays go best with the delay that these nodes gain, beyond chance."""
    clock, reach = record.clock[nodes], 60 * max(settings.same_point_minutes, settings.elsewhere_minutes)
    others = np.flatnonzero((record.clock >= clock.min() - reach) & (record.clock <= clock.max()))
    gap = clock[:, None] - record.clock[others]
    possible = (gap > 0) & (record.train[nodes, None] != record.train[others])
    same_point = possible & (record.op_id[nodes, None] == record.op_id[others])
    same_point &= gap <= 60 * settings.same_point_minutes
    elsewhere = possible & ~same_point & (gap <= 60 * settings.elsewhere_minutes)

    gained, theirs = _standard(record.delay[nodes] - record.before[nodes]), _standard(record.delay[others])
    days = np.isfinite(record.delay[nodes]).astype(np.float32) @ np.isfinite(record.delay[others]).T.astype(np.float32)
    evidence = gained @ theirs.T / np.sqrt(np.maximum(days, 1))  # about standard normal for unrelated events
    margin = np.full(evidence.shape, -np.inf, np.float32)
    for candidates in (same_point, elsewhere):
        by_chance = np.sqrt(2 * np.log(2 + candidates.sum(axis=1, keepdims=True)))  # the best of so many unrelated
        np.copyto(margin, evidence - by_chance, where=candidates & (days >= settings.min_days))

    parents = np.full((len(nodes), settings.parents), -1)
    for column in parents.T:
        best = margin.argmax(axis=1)
        column[:] = np.where(margin.max(axis=1) > 0, others[best], -1)
        margin[record.train[others[best], None] == record.train[others]] = -np.inf  # one event of a train tells all
    return parents


def _standard(delays: Array) -> Array:
    """Z-scores by row, and 0 where missing. Of square roots, so that one bad day does not make an edge."""
    roots = signed_sqrt(delays)
    roots -= np.nanmean(roots, axis=1, keepdims=True)
    return np.asarray(np.nan_to_num(roots / np.maximum(np.nanstd(roots, axis=1, keepdims=True), 1e-3)))


def _regress(delay: Array, before: Array, of_parents: Array, ridge: float) -> Array:
    """For each node, by least squares: how the delay gained depends on 1, the delay before and each parent's."""
    ran = np.isfinite(delay)[:, None]
    terms = ran * np.concatenate([ran, np.nan_to_num(before)[:, None], of_parents], axis=1, dtype=float)
    products, identity = terms @ terms.transpose(0, 2, 1), np.eye(terms.shape[1])
    of_a_day = products * identity / ran.sum(axis=2, keepdims=True)
    of_a_day[:, 0] = 0  # the bias is free
    pulled = products + ridge * of_a_day + 1e-6 * identity
    return np.linalg.solve(pulled, terms @ np.nan_to_num(delay - before)[:, :, None])[:, :, 0]
