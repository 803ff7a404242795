"""RIDE's simulation on the study's cases. It stands in for a railway's own system, which also follows rules."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ride_pipeline.gold.arrays import DAY, Seconds, positions, seconds
from ride_pipeline.gold.journeys import IDLE_SEC, Journeys, Scope
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import service_days
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.per_train.records import Record
from ride_pipeline.models.ride.graph_event import simulate
from ride_pipeline.runtime.progress import progress


def graph_event_changes(tier: BuiltTier, records: Sequence[Record], first_day: np.datetime64) -> list[Seconds]:
    """For each train, (days from `first_day`, stages, ahead): the change of delay that is simulated at each stage."""
    scope = Scope(events=max(len(record.itinerary) for record in records))
    found: list[list[Seconds]] = [[] for _ in records]
    for day in progress(np.unique(np.concatenate([r.days[r.days >= first_day] for r in records])), "Simulated days"):
        history = replace(tier.test.history, until=int(seconds(day)) + 3 * DAY, scope=scope)
        journeys = history.as_run(*service_days(day.item(), day.item()))
        running = [number for number, record in enumerate(records) if day in record.days]
        own = journeys.keys().get_indexer([(records[number].train_id, day.astype(int)) for number in running])
        times = [_stage_times(journeys, journey) for journey in own]
        moments, network = np.unique(np.concatenate(times)), tier.artifacts.network
        snapshots = Snapshots.at(moments, journeys, network, Weather.off(network), history)
        delay = simulate(snapshots, tier.artifacts.travel_times)
        for number, journey, at in zip(running, own, times, strict=True):
            found[number].append(_changes(snapshots, delay, journey, at))
    return [np.stack(days) for days in found]


def _stage_times(journeys: Journeys, journey: int) -> Seconds:
    """When a train becomes active, and when it passes each event but its last."""
    first, last = journeys.first[journey], journeys.last[journey]
    start = min(journeys.planned[first] - IDLE_SEC, journeys.observed[first])
    return np.append(start, journeys.observed[first:last])


def _changes(snapshots: Snapshots, delay: Seconds, journey: int, times: Seconds) -> Seconds:
    """(stages, ahead). An event in the same second as the stage has no simulated delay, and gets no change."""
    journeys, stage = snapshots.journeys, np.arange(len(times))
    rows = np.flatnonzero(snapshots.state.journey == journey)
    rows = rows[positions(snapshots.now(rows), times)]
    slot = np.minimum(stage[:, None] + stage, stage[-1]) - snapshots.state.passed[rows, None]
    current = np.append(0, journeys.delays(journeys.first[journey] + stage[:-1]))
    return np.where(slot >= 0, delay[rows[:, None], np.maximum(slot, 0)] - current[:, None], 0)
