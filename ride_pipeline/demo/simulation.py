"""Simulates the weather and the delays of made-up trains. Arrays have a column for each day, so all run at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Floats, Indices, Mask, Seconds

LONGEST_WAIT = 480  # a train that would wait longer for a late one goes first
SHORTEST_TURN = 270


@dataclass(frozen=True)
class Weather:
    """The weather over the whole railway, for each hour from the day before the first to the day after the last."""

    temperature: Floats  # °C
    rain: Floats  # mm
    wind: Floats  # km/h

    def from_day(self, day: int) -> "Weather":
        return Weather(self.temperature[24 * day :], self.rain[24 * day :], self.wind[24 * day :])


def make_weather(rng: np.random.Generator, days: int, storm_day: int | None) -> Weather:
    hours = np.arange((days + 2) * 24)

    def fronts(width: int) -> Floats:
        kernel = np.hanning(width)
        return np.convolve(rng.normal(size=len(hours) + width - 1), kernel / np.linalg.norm(kernel), "valid")

    storm = 0 if storm_day is None else np.exp(-(((hours - (storm_day + 1) * 24 - 14) / 7) ** 2))
    return Weather(
        temperature=9 + 3 * fronts(72) - 4 * np.cos((hours - 3) * np.pi / 12),
        rain=np.maximum(1.6 * fronts(16) - 1, 0) + 3.5 * storm,
        wind=np.maximum(17 + 8 * fronts(36), 1) + 48 * storm,
    )


def run_trains(
    rng: np.random.Generator, plan: pd.DataFrame, weather: Weather, weekday: Mask, headway: int
) -> tuple[Seconds, Seconds]:
    """Simulate the observed arrivals and departures, as (calls, days) in seconds after midnight.

    Calls are taken in planned order, so each train meets those ahead of it.
    """
    running, dwell = _unhindered(rng, plan, weather, weekday)
    arrivals, departures = np.zeros_like(running), np.zeros_like(running)
    planned_dep = plan.planned_dep.to_numpy()
    is_first, is_last, stops = (plan.call == 0).to_numpy(), plan.is_last.to_numpy(), plan.stops.to_numpy()
    ahead, inbound = _train_ahead(plan), _inbound_stock(plan)
    for call in np.argsort(planned_dep, kind="stable"):
        if is_first[call]:
            ready = planned_dep[call] + dwell[call]
            if inbound[call] >= 0:  # past half an hour, spare stock takes over
                turned = arrivals[inbound[call]] + SHORTEST_TURN
                ready = np.maximum(ready, np.minimum(turned, planned_dep[call] + 1800))
        else:
            ready = np.maximum(arrivals[call] + dwell[call], planned_dep[call] + dwell[call] / 6)
        if is_last[call]:
            continue
        departures[call] = ready if is_first[call] or stops[call] else arrivals[call]
        arrivals[call + 1] = departures[call] + running[call + 1]
        if ahead[call] >= 0:
            wait = arrivals[ahead[call] + 1] + headway - arrivals[call + 1]
            arrivals[call + 1] += np.where(wait < LONGEST_WAIT, np.maximum(wait, 0), 0)
    return np.round(arrivals), np.round(departures)


def _unhindered(
    rng: np.random.Generator, plan: pd.DataFrame, weather: Weather, weekday: Mask
) -> tuple[Seconds, Seconds]:
    """The time to reach each call and the time spent there, if no other train were in the way."""
    shape = (len(plan), len(weekday))
    planned_arr, planned_dep = (plan[name].to_numpy(float)[:, None] for name in ("planned_arr", "planned_dep"))
    hour = (planned_arr // 3600).astype(int)
    rush = np.isin(hour, (7, 8, 16, 17)) & weekday
    at = hour + 24 * (np.arange(len(weekday)) + 1)
    rain, gale = weather.rain[at], np.maximum(weather.wind[at] - 30, 0)

    train = pd.factorize(plan.train)[0]
    weak_unit = rng.exponential(0.04, (train.max() + 1, len(weekday)))[train]
    trouble = plan.trouble.to_numpy()[:, None] * (1 + rush) * rng.gamma(8, 1 / 8, shape)
    incident = rng.exponential(420, shape) * (rng.random(shape) < 0.003 + gale / 3000)
    planned = np.maximum(planned_arr - np.roll(planned_dep, 1, axis=0), 0)
    pace = 0.92 + weak_unit + 0.035 * rain + 0.004 * gale + rng.normal(0, 0.025, shape)

    boarding = (0.45 * (planned_dep - planned_arr) + 12 + 22 * rush) * rng.gamma(12, 1 / 12, shape)
    late_start = rng.lognormal(2.8, 1.1, shape)
    return planned * pace + trouble + incident, np.where((plan.call == 0).to_numpy()[:, None], late_start, boarding)


def _train_ahead(plan: pd.DataFrame) -> Indices:
    """For each call, the call of the train that is planned to take the same track just before; else -1."""
    leaving = plan.assign(row=plan.index, to=plan.point.shift(-1))[~plan.is_last]
    before = leaving.sort_values("planned_dep", kind="stable").groupby(["point", "to"]).row.shift()
    return np.asarray(before.reindex(plan.index).fillna(-1), dtype=np.int64)


def _inbound_stock(plan: pd.DataFrame) -> Indices:
    """For each first call, the last call of the train whose stock it takes over; else -1."""
    rows = plan.assign(row=plan.index)
    pairs = pd.merge_asof(
        rows[plan.call == 0].assign(at=plan.planned_dep - SHORTEST_TURN).sort_values("at"),
        rows[plan.is_last].assign(at=plan.planned_arr).sort_values("at"),
        on="at",
        by=["relation", "point"],
        suffixes=("", "_inbound"),
    )
    return np.asarray(pairs.set_index("row").row_inbound.reindex(plan.index).fillna(-1), dtype=np.int64)
