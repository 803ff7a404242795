"""The paper's cases: a train has just arrived at a station, and its arrival some stations further on is wanted."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Counts, Dates, Floats, Ids, Indices, moments
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.journeys import DEPARTURE, NEVER
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.fcll_net.grids import Grids, Inputs, Queries, tracks_by_point
from ride_pipeline.models.fcll_net.network import FcllSettings


@dataclass(frozen=True)
class Arrivals:
    inputs: Inputs
    steps: Counts  # how many stations ahead
    current: Floats  # the delay at the station reached, in minutes
    delay: Floats  # at the target
    op_id: Ids  # of the target

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def change(self) -> Floats:
        return np.asarray(self.delay - self.current, np.float32)

    @property
    def flat(self) -> Floats:
        """The inputs as one matrix, (cases, features), for the baselines."""
        return np.hstack([part.reshape(len(self), -1) for part in self.inputs])

    def scaled(self, scaling: Scaling) -> Self:
        return replace(self, inputs=self.inputs.scaled(scaling))


def draw_arrivals(
    snapshots: Snapshots, period: tuple[date, date], steps: tuple[int, ...], count: int, seed: int
) -> Arrivals:
    """Draw up to `count` cases from the period's service days around the snapshots, as many for each step."""
    random, parts = np.random.default_rng(seed), []
    tracks, shape = tracks_by_point(snapshots.history.folder, snapshots.network), FcllSettings()
    for block in snapshots.traffic_blocks():
        journeys = block.journeys
        grids = Grids(journeys, block.network, tracks, shape.trains, shape.stations)
        first, last = moments(block.times[[0, -1]]).astype("datetime64[D]").tolist()
        days = np.array([max(first, period[0]), min(last, period[1])], "datetime64[D]")
        share = -(-count * len(block.times) // (len(snapshots.times) * len(steps)))
        for step in steps:
            event, target = _draw_events(grids, days, step, share, random)
            if len(event):
                inputs = _inputs(grids, block, Queries(journeys.observed[event], event, target))
                minutes = (journeys.delays(events).astype(float) / 60 for events in (event, target))
                parts.append((*inputs, np.full(len(event), step), *minutes, journeys.op_id[target]))
    if sum(len(part[0]) for part in parts) < 2:
        raise RideError(
            f"From {period[0]} to {period[1]}, too few trains go {steps[0]} stations on. "
            "Try fewer with `--set steps=1`, or a tier with more days."
        )
    operational, non_operational, *others = map(np.concatenate, zip(*parts, strict=True))
    return Arrivals(Inputs(operational, non_operational), *others)


def _draw_events(
    grids: Grids, days: Dates, step: int, count: int, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """Draw events at which a train reached a station on these days, with its arrival `step` stations on."""
    journeys, calls = grids.journeys, grids.calls
    start = np.flatnonzero(np.arange(len(calls.enter)) + step <= calls.last)
    event, target = calls.enter[start], calls.enter[start + step]
    day = journeys.service_date[journeys.journey_of_event[event]]
    usable = (days[0] <= day) & (day <= days[1]) & (journeys.event_type[target] != DEPARTURE)
    usable &= (journeys.observed[event] < journeys.observed[target]) & (journeys.observed[target] != NEVER)
    chosen = random.choice(np.flatnonzero(usable), min(usable.sum(), count), replace=False)
    return event[chosen], target[chosen]


def _inputs(grids: Grids, snapshots: Snapshots, cases: Queries) -> Inputs:
    """Make the cases' inputs. The weather comes from silver, since a tier has only its snapshots' hours."""
    weather = snapshots.weather
    if len(weather.hours):
        weather = Weather.from_silver(snapshots.history.folder, snapshots.network, cases.now)
    return grids.inputs(cases, weather)
