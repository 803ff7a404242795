"""A snapshot as tokens: one for each train that is active, has lately arrived or is about to leave."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ride_pipeline.gold.arrays import DAY, Array, ranges
from ride_pipeline.gold.datasets.features import one_hot
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.gold.history.columns import trains_among
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, IDLE_SEC, OTHER_CATEGORY
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast
from ride_pipeline.models.tgv.embeddings import POST_ARRIVAL, PRE_DEPARTURE, point_rows
from ride_pipeline.models.tgv.settings import Squash, TgvSettings
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.store.tables.gold import LINK_SLOTS

ORIGIN, TERMINUS, NO_EVENT = 3, 4, 5  # after arrival, departure and passage
_CONTEXT = OTHER_CATEGORY + 1 + 7 + 2  # the category, the weekday and the time of day
_LARGEST_LOG = 11.0  # of a change in seconds; most of a day
_FORGOTTEN = 0.3  # the share of train numbers that training hides, since a new timetable may give them other trains


class Cast(NamedTuple):
    """Who the tokens of a batch are. The active trains come first, in row order."""

    snapshot: Array  # within the batch
    journey: Array
    passed: Array
    weight: Array  # for how many trains the token stands
    active: int


@dataclass(frozen=True)
class Vocabulary:
    """What was seen in training."""

    trains: list[str]
    points: Array


def number_count(settings: TgvSettings) -> int:
    return 3 * settings.past_events + 2 * settings.future_events + 2 + _CONTEXT + 3 * LINK_SLOTS


def squashed(values: Array, scaling: Squash) -> Array:
    if scaling == "log":
        return np.asarray(np.copysign(np.log1p(np.abs(values)), values))
    return signed_sqrt(values) if scaling == "sqrt" else values


def unsquashed(values: Array, scaling: Squash) -> Array:
    if scaling == "log":
        return np.asarray(np.copysign(np.expm1(np.minimum(np.abs(values), _LARGEST_LOG)), values))
    return values * np.abs(values) if scaling == "sqrt" else values


class Tokens(Examples):
    """Of snapshots `with_traffic`. In training each comes with a second number, the seed of what is drawn for it."""

    by_snapshot = True

    def __init__(self, snapshots: Snapshots, vocabulary: Vocabulary, settings: TgvSettings) -> None:
        self.snapshots, self.settings = snapshots, settings
        journeys = snapshots.journeys
        first, last = journeys.first[:-1], journeys.last
        self._train = 1 + trains_among(journeys, vocabulary.trains)
        self._point = point_rows(vocabulary.points, journeys.op_id).astype(np.int32)
        self._kind = journeys.event_type.copy()
        self._kind[first[journeys.event_type[first] == DEPARTURE]] = ORIGIN
        self._kind[last[journeys.event_type[last] == ARRIVAL]] = TERMINUS
        # Trains within `IDLE_SEC` of either end are active, and have a token already.
        ends, starts = journeys.observed[last], journeys.planned[first]
        self._arrived = _Between(ends, snapshots.times - 60 * settings.arrived_minutes, snapshots.times - IDLE_SEC)
        self._leaving = _Between(starts, snapshots.times + IDLE_SEC, snapshots.times + 60 * settings.leaving_minutes)

    def epoch(self, size: int, random: np.random.Generator) -> list[Array]:
        order = random.permutation(self.useful())
        return in_batches(np.column_stack([order, random.integers(1 << 62, size=len(order))]), size)

    def rows(self, chosen: Array) -> Array:
        return self.snapshots.rows_of(chosen[:, 0] if chosen.ndim == 2 else chosen)

    def cast(self, chosen: Array, random: np.random.Generator | None = None) -> Cast:
        journeys, state, rows = self.snapshots.journeys, self.snapshots.state, self.rows(chosen)
        (ended_at, ended), (due_at, due) = self._arrived.of(chosen), self._leaving.of(chosen)
        share = self.settings.arrived_share if random else 1.0
        if random:
            drawn = random.random(len(ended)) < share
            ended_at, ended = ended_at[drawn], ended[drawn]
        waiting = journeys.observed[journeys.first[due]] > self.snapshots.times[chosen][due_at]  # else it is active
        due_at, due = due_at[waiting], due[waiting]
        active_at = np.repeat(np.arange(len(chosen)), np.diff(self.snapshots.first_row)[chosen])
        events = journeys.first[ended + 1] - journeys.first[ended]
        return Cast(
            snapshot=np.concatenate([active_at, due_at, ended_at]),
            journey=np.concatenate([state.journey[rows], due, ended]),
            passed=np.concatenate([state.passed[rows], np.zeros_like(due), events]),
            weight=np.concatenate([np.ones(len(rows) + len(due)), np.full(len(ended), 1 / share)]),
            active=len(rows),
        )

    def inputs(self, chosen: Array) -> Nest:
        random = np.random.default_rng(chosen[0, 1]) if chosen.ndim == 2 else None
        chosen = chosen[:, 0] if random else chosen
        cast = self.cast(chosen, random)
        train = self._train[cast.journey]
        if random:
            train = train * (random.random(len(train)) >= _FORGOTTEN)
        return {
            "train": train,
            **self._itineraries(chosen, cast),
            "all": _seating(cast.snapshot, cast.weight, len(chosen)),
            "active": _seating(cast.snapshot[: cast.active], cast.weight[: cast.active], len(chosen)),
        }

    def targets(self, chosen: Array) -> Nest:
        rows = self.rows(chosen)
        found = self.snapshots.targets(rows)
        change = (found.delay - self.snapshots.state.last_known_delay[rows, None]).astype(np.float32)
        return squashed(change, self.settings.scaling), found.valid

    def forecast(self, chosen: Array, outputs: Nest) -> Forecast:
        """Clipped to the present, which training is not."""
        rows = self.rows(chosen)
        delay = unsquashed(outputs, self.settings.scaling) + self.snapshots.state.last_known_delay[rows, None]
        return Forecast(np.maximum(delay, -self.snapshots.future(rows).planned_in))

    def _itineraries(self, chosen: Array, cast: Cast) -> dict[str, Array]:
        journeys, past = self.snapshots.journeys, self.settings.past_events
        now = self.snapshots.times[chosen][cast.snapshot, None]
        first, last = journeys.first[cast.journey, None], journeys.last[cast.journey, None]
        wanted = first + cast.passed[:, None] + np.arange(-past, self.settings.future_events)
        event = np.clip(wanted, first, last)
        real = event == wanted
        planned, observed = journeys.planned[event], journeys.observed[event[:, :past]]
        delays, due_in = (observed - planned[:, :past]) * real[:, :past], (planned[:, past:] - now) * real[:, past:]
        translated = np.where(real[:, past], np.maximum(delays[:, -1], -due_in[:, 0]), delays[:, -1])
        # Differences are hard to tell once squashed: the time lost on each hop and since, and the time still to run.
        lost = np.diff(np.column_stack([delays, translated])) * real[:, :past]
        expected_in = (due_in + translated[:, None]) * real[:, past:]
        since = (now - observed) * real[:, :past]
        times = np.column_stack([since, delays, lost, translated, due_in, expected_in]).astype(np.float32)
        angle = 2 * np.pi * (now % DAY) / DAY
        numbers = [
            squashed(times, self.settings.scaling),
            np.diff(self.snapshots.first_row)[chosen][cast.snapshot, None],
            np.sin(angle),
            np.cos(angle),
            one_hot(journeys.category[cast.journey], OTHER_CATEGORY + 1),
            one_hot(now[:, 0] // DAY % 7, 7),
            self._links_ahead(self.rows(chosen), len(now)),
        ]
        return {
            "numbers": np.hstack(numbers, dtype=np.float32),
            "points": np.where(real, self._point[event], np.where(wanted < first, PRE_DEPARTURE, POST_ARRIVAL)),
            "kinds": np.where(real, self._kind[event], NO_EVENT).astype(np.int32),
        }

    def _links_ahead(self, rows: Array, tokens: int) -> Array:
        """The next links of each active train: their lengths, the trains on them, and those trains' mean delay."""
        snapshots, trains = self.snapshots, self.snapshots.state.link_trains[rows]
        metres = snapshots.journeys.metres(snapshots.link_slots(rows))
        mean_delay = snapshots.state.link_delay_sum[rows] / np.maximum(trains, 1)
        found = np.hstack([np.sqrt(metres), trains, squashed(mean_delay, self.settings.scaling)], dtype=np.float32)
        return np.pad(found, [(0, tokens - len(rows)), (0, 0)])


class _Between:
    """For each snapshot, the journeys whose time lies after one bound and not after the other."""

    def __init__(self, times: Array, after: Array, until: Array) -> None:
        self._order = np.argsort(times, kind="stable")
        self._start, stop = (np.searchsorted(times[self._order], bound, side="right") for bound in (after, until))
        self._count = np.maximum(stop - self._start, 0)

    def of(self, chosen: Array) -> tuple[Array, Array]:
        counts = self._count[chosen]
        return np.repeat(np.arange(len(chosen)), counts), self._order[ranges(self._start[chosen], counts)]


def _seating(snapshot: Array, weight: Array, snapshots: int) -> dict[str, Array]:
    """Tokens laid out with a padded row for each snapshot: the token in each seat, and the seat of each token."""
    counts = np.bincount(snapshot, minlength=snapshots)
    seat = np.empty(len(snapshot), np.int64)
    seat[np.argsort(snapshot, kind="stable")] = ranges(np.arange(snapshots) * counts.max(), counts)
    token, bias = np.zeros((snapshots, counts.max()), np.int64), np.full((snapshots, counts.max()), -np.inf, np.float32)
    token.flat[seat], bias.flat[seat] = np.arange(len(seat)), np.log(weight)
    return {"token": token, "seat": seat, "bias": bias}
