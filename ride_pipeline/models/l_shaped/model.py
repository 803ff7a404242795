"""The model `l-shaped`: the paper's stationary form on the whole network, rolled forward from a snapshot."""

from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd
from pydantic import Field

from ride_pipeline.gold.arrays import DAY, Floats, Indices, Seconds, Times, batches, find
from ride_pipeline.gold.journeys import DEPARTURE, NEVER, Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import (
    Forecast,
    Model,
    ModelSettings,
    Training,
    no_forecasts,
    predict_with_traffic,
    with_fallback,
)
from ride_pipeline.models.l_shaped.pattern import find_period
from ride_pipeline.models.l_shaped.regression import Regressions, l_shape
from ride_pipeline.models.training.days import training_days
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_PLACE = ["op_id", "event_type", "far_end", "earlier_events"]
_KEY = [*_PLACE, "period", "phase"]
_ANY_PHASE = -1
_SNAPSHOTS_AT_ONCE = 100
_FILE = "coefficients.parquet"


class LShapedSettings(ModelSettings):
    p: int = Field(3, ge=0, le=20, description="Earlier trains at the same place.")
    q: int = Field(3, ge=0, le=20, description="Earlier events of the same train.")
    days: int = Field(120, ge=1, description="The latest days to learn from.")
    rows_per_coefficient: int = Field(20, ge=1, description="The least that a regression is fitted on.")


class LShaped(Model[LShapedSettings]):
    Settings = LShapedSettings
    seeded = False
    batched = True
    streams = True

    coefficients: pd.DataFrame
    """A row for each place and phase: the planned time within the timetable's period, which is the place in its
    pattern. A place also has a row for any phase, which serves the trains outside the pattern."""

    def fit(self, training: Training) -> None:
        period, parts = 0, []
        for month in training_days(training, self.artifacts, self.settings.days):
            period = period or _period(month)
            parts.append(self._examples(month, period))
        keys = pd.concat([part[0] for part in parts], ignore_index=True)
        starts = np.cumsum([0] + [len(part[0]) for part in parts])
        key = np.concatenate([part[1] + start for part, start in zip(parts, starts, strict=False)])
        x, y = np.concatenate([part[2] for part in parts]), np.concatenate([part[3] for part in parts])
        del parts
        tables = [self._regress(by, key, x, y) for by in (keys, keys.assign(phase=_ANY_PHASE))]
        self.coefficients = pd.concat(tables, ignore_index=True)

    def predict(self, snapshots: Snapshots) -> Forecast:
        return predict_with_traffic(self._forecast, snapshots)

    def save(self, directory: Path) -> None:
        self.coefficients.to_parquet(directory / _FILE, index=False)

    def load(self, directory: Path) -> None:
        self.coefficients = pd.read_parquet(directory / _FILE)

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        return {"p": trial.suggest_int("p", 0, 4), "q": trial.suggest_int("q", 1, 4)}

    @property
    def _inputs(self) -> list[str]:
        trains, events = range(1, self.settings.p + 1), range(1, self.settings.q + 1)
        return [f"earlier_train_{back}" for back in trains] + [f"earlier_event_{back}" for back in events]

    def _forecast(self, snapshots: Snapshots) -> Forecast:
        journeys, delay = snapshots.journeys, no_forecasts(snapshots)
        if self.coefficients.empty or not snapshots.rows:
            return with_fallback(delay, snapshots)
        regression, near = self._regression_of(journeys), _neighbours(journeys, self.settings.p, self.settings.q)
        hindsight = snapshots.history.hindsight
        # One more row, for an event without a regression: it hands on its train's last known delay.
        table = np.vstack([self.coefficients.drop(columns=_KEY).to_numpy(), np.zeros(1 + len(self._inputs))])
        for chosen in batches(len(snapshots.times), _SNAPSHOTS_AT_ONCE):
            rows = snapshots.rows_of(chosen)
            future = snapshots.future(rows)
            place, slot = np.nonzero(future.real)
            row, event = rows[place], future.event[place, slot]
            now, neighbours, chosen_regression = snapshots.now(row), near[event], regression[event]
            if not hindsight:
                neighbours[:, : self.settings.p] = _known_trains(journeys, near, event, now, self.settings.p)
                # It is not known where a train goes from its last target, and so not which track it leaves on.
                open_ended = (slot == FUTURE_EVENTS - 1) & (journeys.event_type[event] == DEPARTURE)
                chosen_regression[open_ended] = -1
            coefficients, unknown = table[chosen_regression], chosen_regression < 0
            coefficients[unknown, 0] = snapshots.state.last_known_delay[row[unknown]]
            found = _rolled_forward(journeys, event, now, neighbours, coefficients)
            delay[row, slot] = np.where(unknown, np.nan, found)
        return with_fallback(delay, snapshots)

    def _keys(self, journeys: Journeys, period: int) -> pd.DataFrame:
        earlier = np.arange(len(journeys.op_id)) - journeys.first[journeys.journey_of_event]
        place = journeys.op_id, journeys.event_type, journeys.far_end, np.minimum(earlier, self.settings.q)
        return pd.DataFrame(dict(zip(_KEY, (*place, period, journeys.planned % period), strict=True)))

    def _examples(self, journeys: Journeys, period: int) -> tuple[pd.DataFrame, Indices, Floats, Floats]:
        """The distinct keys; and for each usable event its key's row, its neighbours' delays and its own."""
        near = _neighbours(journeys, self.settings.p, self.settings.q)
        observed = np.append(journeys.observed, 0)  # -1 takes what is appended
        delays = np.append(journeys.observed - journeys.planned, 0).astype(np.float32)
        usable = (journeys.observed != NEVER) & (observed[near] != NEVER).all(axis=1)
        keys, key = _distinct(self._keys(journeys, period)[usable])
        return keys, key, delays[near[usable]], delays[:-1][usable]

    def _regress(self, keys: pd.DataFrame, key: Indices, x: Floats, y: Floats) -> pd.DataFrame:
        keys, merged = _distinct(keys)
        group = merged[key]
        fitted = Regressions.fit(x, y, group, np.arange(len(keys)))
        table = keys.assign(intercept=fitted.intercepts, **dict(zip(self._inputs, fitted.slopes.T, strict=True)))
        return table[np.bincount(group, minlength=len(keys)) >= self.settings.rows_per_coefficient * (1 + x.shape[1])]

    def _regression_of(self, journeys: Journeys) -> Indices:
        """Each event's row of the coefficients, or -1."""
        known = pd.MultiIndex.from_frame(self.coefficients[_KEY])
        keys, key = _distinct(self._keys(journeys, int(self.coefficients.period.iloc[0])))
        own, general = (known.get_indexer(pd.MultiIndex.from_frame(by)) for by in (keys, keys.assign(phase=_ANY_PHASE)))
        return np.asarray(np.where(own >= 0, own, general)[key])


def _neighbours(journeys: Journeys, p: int, q: int) -> Indices:
    """(events, p + q): each event's `l_shape`, with its track on that service day as the station."""
    journey = journeys.journey_of_event
    queue = journeys.track << 20 | journeys.service_date.astype(np.int64)[journey]
    return l_shape(queue, journey, journeys.planned, p, q)


def _known_trains(journeys: Journeys, near: Indices, events: Indices, now: Times, p: int) -> Indices:
    """(events, p): the trains planned before each event on its track, among those that are known at its `now`."""
    found, other = np.empty((len(events), p), near.dtype), events.copy()
    for back in range(p):
        searching = np.flatnonzero(other >= 0)
        while len(searching):
            other[searching] = near[other[searching], 0]
            searching = searching[other[searching] >= 0]
            searching = searching[~journeys.is_named(other[searching], now[searching])]
        found[:, back] = other
    return found


def _period(journeys: Journeys) -> int:
    """Find the period in seconds of the busiest day's timetable; a whole day if it has no pattern."""
    days, counts = np.unique(journeys.service_date, return_counts=True)
    day = journeys.take(np.flatnonzero(journeys.service_date == days[counts.argmax()]))
    service = pd.DataFrame({"at": day.op_id, "type": day.event_type, "far_end": day.far_end})
    service["relation"] = day.relation.codes[day.journey_of_event]
    return find_period(_distinct(service)[1], day.planned) or DAY


def _distinct(table: pd.DataFrame) -> tuple[pd.DataFrame, Indices]:
    """The distinct rows, and which of them each row is."""
    groups = table.groupby(list(table), sort=False)
    return groups.head(1).reset_index(drop=True), groups.ngroup().to_numpy(np.int32)


def _rolled_forward(journeys: Journeys, event: Indices, now: Times, near: Indices, coefficients: Floats) -> Seconds:
    """Forecast the delays at some events, each at its own moment. A neighbour still to come takes its forecast."""
    keys = now * len(journeys.op_id) + event
    source = find(keys, (keys - event)[:, None] + near)
    source[near < 0] = -1
    # What has no forecast is as late as it is known to be.
    known = np.minimum(journeys.observed[near], now[:, None]) - journeys.planned[near]
    known = np.where(journeys.observed[near] <= now[:, None], known, np.maximum(known, 0)) * (near >= 0)
    planned = journeys.planned[event]
    return np.asarray(_in_turn(np.lexsort((event, planned)), coefficients, source, known, now - planned))


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _in_turn(order: Indices, coefficients: Floats, source: Indices, known: Seconds, least: Seconds) -> Seconds:
    """Evaluate the regressions in planned order, in which an event's neighbours all come before it."""
    delay = np.zeros(len(order))
    for cell in order:
        total = coefficients[cell, 0]
        for n in range(source.shape[1]):
            total += coefficients[cell, n + 1] * (delay[source[cell, n]] if source[cell, n] >= 0 else known[cell, n])
        delay[cell] = max(total, least[cell])
    return delay
