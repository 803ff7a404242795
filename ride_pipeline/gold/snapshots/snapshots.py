"""Snapshots with all that is known at each. Every dataset and every model starts from this."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import DAY, Counts, Ids, Indices, Mask, Seconds, Times, day_of, moments, ranges
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.history.usual_lines import with_usual_lines
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, IDLE_SEC, NEVER, UNKNOWN, Journeys, Scope
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.snapshots.state import State, on_other_routes, slot_steps, states
from ride_pipeline.gold.weather import Weather
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.tables.gold import FUTURE_EVENTS, PAST_EVENTS

Rows = Indices | slice
ALL = slice(None)
_DAYS_IN_A_BLOCK = 10


@dataclass(frozen=True)
class Window:
    """Events before or after the snapshot, as (rows, events): the nearest first, padded past the journey's ends."""

    event: Indices  # its index in the journeys; where padded, the first or the last event's
    real: Mask
    op_id: Ids  # -1 where padded
    event_type: Ids
    planned_in: Seconds  # planned time less the snapshot's, in seconds


@dataclass(frozen=True)
class Targets:
    """What really happened at the future events, as (rows, 15). For training and scoring only."""

    delay: Seconds  # where padded, the journey's last delay
    valid: Mask
    horizon: Seconds  # observed time less the snapshot's, in seconds


@dataclass(frozen=True)
class Snapshots:
    """A row is one active train at one snapshot. Methods take row numbers, so that callers work batch by batch.

    In training, `journeys.observed` holds the future too, as the targets. Inputs may use a row's first `state.passed`
    events only.
    """

    times: Times
    journeys: Journeys
    state: State
    network: RailNetwork
    weather: Weather
    history: History
    labelled: bool = True  # false as a model gets them to forecast

    @classmethod
    def at(cls, times: Times, journeys: Journeys, network: RailNetwork, weather: Weather, history: History) -> Self:
        """Compute the state at any ascending times."""
        return cls(times, journeys, State.joined(list(states(journeys, times))), network, weather, history)

    @property
    def rows(self) -> int:
        return len(self.state)

    @property
    def horizon(self) -> int:
        """How many events ahead are forecast: 15, unless a study asks for more."""
        return self.journeys.scope.events

    @cached_property
    def first_row(self) -> Indices:
        """The rows of snapshot `s` are `first_row[s]:first_row[s + 1]`."""
        return np.searchsorted(self.state.snapshot, np.arange(len(self.times) + 1, dtype=self.state.snapshot.dtype))

    def rows_of(self, snapshots: Indices) -> Indices:
        return ranges(self.first_row[snapshots], self.first_row[snapshots + 1] - self.first_row[snapshots])

    def part(self, start: int, stop: int) -> Self:
        """Some consecutive snapshots, with a history that ends at the last of them."""
        state = self.state[self.first_row[start] : self.first_row[stop]]
        state = replace(state, snapshot=state.snapshot - np.int32(start))
        history = replace(self.history, until=int(self.times[stop - 1]))
        return replace(self, times=self.times[start:stop], state=state, history=history)

    def only_active(self) -> Self:
        """The same rows, without the journeys that have none."""
        active, journey = np.unique(self.state.journey, return_inverse=True)
        if len(active) == len(self.journeys):
            return self
        return replace(self, journeys=self.journeys.take(active), state=replace(self.state, journey=journey))

    def with_traffic(self) -> Self:
        """The same rows, with the other trains around them added to `journeys`, and all `on_usual_lines`."""
        if not self.rows:
            return self
        own = self.only_active()
        journeys, place = self.history.around(self.times, own.journeys)
        journey = place.astype(np.int32)[own.state.journey]
        return replace(self, journeys=journeys, state=replace(self.state, journey=journey)).on_usual_lines()

    def on_usual_lines(self) -> Self:
        """The same rows, with each train on the lines and links that it took on earlier days."""
        journeys = with_usual_lines(self.journeys, self.history)
        if journeys is self.journeys:
            return self
        return replace(self, journeys=journeys, state=on_other_routes(self.state, journeys, self.times))

    def unlabelled(self, whole_journeys: bool = True) -> Self:
        """The same rows with nothing from after the last snapshot; or also without the stops beyond its targets."""
        own, until = self.only_active(), int(self.times[-1])
        journeys = own.journeys.as_of(until) if whole_journeys else own.journeys.known_at(until)
        history = replace(self.history, until=until)
        return replace(own, journeys=journeys, weather=self.weather.as_of(until), history=history, labelled=False)

    def in_scope(self, scope: Scope) -> Self:
        """The same moments, with the rows and targets of another scope. They come from silver."""
        if scope == self.journeys.scope:
            return self
        history = replace(self.history, scope=scope)
        days = day_of(self.times[0] - DAY), day_of(self.times[-1] + scope.notice_sec)
        journeys = history.as_run(*days).active_at(self.times)
        return self.at(self.times, journeys, self.network, self.weather, history)

    def traffic_blocks(self) -> Iterator[Self]:
        """All snapshots in turn, each block of days `with_traffic`. That bounds the memory that the traffic takes."""
        cuts = np.flatnonzero(np.diff((self.times // DAY - self.times[0] // DAY) // _DAYS_IN_A_BLOCK)) + 1
        for start, stop in progress(list(pairwise([0, *cuts, len(self.times)])), "Days of traffic"):
            yield self.part(start, stop).with_traffic()

    def events_ahead(self, rows: Rows = ALL) -> Counts:
        """How many events each row's train has yet to reach."""
        journey, first = self.state.journey[rows], self.journeys.first
        return first[journey + 1] - first[journey] - self.state.passed[rows]

    def now(self, rows: Rows = ALL) -> Times:
        """Each row's snapshot time, in seconds since 1970 on the railway's clock."""
        return np.asarray(self.times[self.state.snapshot[rows]])

    def keys(self, rows: Rows = ALL) -> pa.Table:
        """What identifies a row in a table of predictions."""
        journey = self.state.journey[rows]
        train_id, day = pa.array(self.journeys.train_id[journey], pa.string()), self.journeys.service_date[journey]
        return pa.table({"ts": moments(self.now(rows)), "train_id": train_id, "service_date": day})

    def past(self, rows: Rows = ALL, count: int = PAST_EVENTS) -> Window:
        return self._window(rows, -1 - np.arange(count), DEPARTURE, -IDLE_SEC)

    def future(self, rows: Rows = ALL, count: int = FUTURE_EVENTS) -> Window:
        return self._window(rows, np.arange(count), ARRIVAL, IDLE_SEC)

    def past_delays(self, past: Window) -> Seconds:
        """(rows, events): the delays in seconds at past events, and 0 where padded."""
        return np.where(past.real, self.journeys.observed[past.event] - self.journeys.planned[past.event], 0)

    def targets(self, rows: Rows = ALL) -> Targets:
        """What happened at the future events. Where that is hidden, the delay is the last known one."""
        event, real = self._events(rows, np.arange(self.horizon))
        observed = self.journeys.observed[event]
        seen = observed != NEVER
        delay = np.where(seen, observed - self.journeys.planned[event], self.state.last_known_delay[rows, None])
        return Targets(delay, real & seen if self.labelled else real, observed - self.now(rows)[:, None])

    def target_changes(self, rows: Rows = ALL) -> tuple[Seconds, Mask]:
        """(rows, 15) twice: each target less the last known delay, and which are valid."""
        found = self.targets(rows)
        return found.delay - self.state.last_known_delay[rows, None], found.valid

    def link_slots(self, rows: Rows = ALL) -> Ids:
        """(rows, 10): the next items of each train's route, from the one it is on, padded with `UNKNOWN`."""
        steps, on_route = slot_steps(self.journeys, self.state.journey[rows], self.state.position[rows])
        slots = np.full(steps.shape, UNKNOWN, np.int32)
        slots[on_route] = self.journeys.route[steps[on_route]]
        return slots

    def _events(self, rows: Rows, ranks: Indices) -> tuple[Indices, Mask]:
        journey = self.state.journey[rows]
        first, last = self.journeys.first[journey, None], self.journeys.last[journey, None]
        wanted = first + self.state.passed[rows, None] + ranks
        event = np.clip(wanted, first, last)
        return event, event == wanted

    def _window(self, rows: Rows, ranks: Indices, padded_type: int, padded_shift: int) -> Window:
        event, real = self._events(rows, ranks)
        return Window(
            event=event,
            real=real,
            op_id=np.where(real, self.journeys.op_id[event], -1),
            event_type=np.where(real, self.journeys.event_type[event], padded_type),
            planned_in=self.journeys.planned[event] + padded_shift * ~real - self.now(rows)[:, None],
        )
