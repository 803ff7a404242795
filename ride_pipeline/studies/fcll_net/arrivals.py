"""The paper's cases: a train has just arrived at a station, and its arrival some stations further on is wanted."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import Array, batches
from ride_pipeline.gold.journeys import DEPARTURE, NEVER
from ride_pipeline.gold.scaling import Scaling
from ride_pipeline.gold.snapshots import Snapshots
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.fcll_net.grids import Cases, Grids, Inputs

_CASES_AT_ONCE = 8192


@dataclass(frozen=True)
class Arrivals:
    inputs: Inputs
    steps: Array  # how many stations ahead
    current: Array  # the delay at the station reached, in minutes
    delay: Array  # at the target

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def change(self) -> Array:
        return np.asarray(self.delay - self.current, np.float32)

    @property
    def flat(self) -> Array:
        """For the models that know no sequences."""
        return np.hstack([part.reshape(len(self), -1) for part in self.inputs])

    def scaled(self, scaling: Scaling) -> Self:
        return replace(self, inputs=self.inputs.scaled(scaling))


def draw_arrivals(
    grids: Grids,
    snapshots: Snapshots,
    period: tuple[date, date],
    steps: tuple[int, ...],
    count: int,
    random: np.random.Generator,
) -> Arrivals | None:
    """Up to `count` cases from these service days, as many for each step; None if there is no case at all."""
    traffic, calls = grids.traffic, grids.calls
    day = traffic.service_date[traffic.journey_of_event[calls.enter]]
    happened = traffic.observed[calls.enter] != NEVER
    arrives = happened & (traffic.event_type[calls.enter] != DEPARTURE)  # at an origin there is no arrival
    starts = np.flatnonzero(happened & (day >= np.datetime64(period[0])) & (day <= np.datetime64(period[1])))

    def drawn(step: int) -> Array:
        found = starts[starts + step <= calls.last[starts]]
        found = found[arrives[found + step]]
        found = found[traffic.observed[calls.enter[found + step]] > traffic.observed[calls.enter[found]]]
        return random.choice(found, min(len(found), -(-count // len(steps))), replace=False)

    by_step = [drawn(step) for step in steps]
    call, step = np.concatenate(by_step), np.repeat(steps, [len(found) for found in by_step])
    if not len(call):
        return None
    order = np.argsort(traffic.observed[calls.enter[call]], kind="stable")  # a batch then needs few hours of weather
    event, target = calls.enter[call[order]], calls.enter[(call + step)[order]]
    parts = [
        _inputs(grids, snapshots, Cases(traffic.observed[event[batch]], event[batch], target[batch]))
        for batch in batches(len(event), _CASES_AT_ONCE)
    ]
    inputs = Inputs(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    return Arrivals(inputs, step[order], traffic.delay(event) / 60, traffic.delay(target) / 60)


def _inputs(grids: Grids, snapshots: Snapshots, cases: Cases) -> Inputs:
    """A tier pins the weather of its snapshots' hours only, so this comes from silver, if the tier has any."""
    weather = snapshots.weather
    if len(weather.hours):
        weather = Weather.from_silver(snapshots.history.folder, snapshots.network, cases.now)
    return grids.inputs(cases, weather)
