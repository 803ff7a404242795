"""A snapshot as tokens: one for each train that is active, has lately arrived or is about to leave."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ride_pipeline.gold.arrays import DAY, Array, Counts, Floats, Ids, Indices, Seconds, ranges
from ride_pipeline.gold.datasets.features import one_hot
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.gold.history.expected import expected_journeys
from ride_pipeline.gold.history.index import EventIndex, TimetableIndex
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, IDLE_SEC, NEVER, Journeys
from ride_pipeline.gold.profile import OTHER_CATEGORY
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast
from ride_pipeline.models.tgv.embeddings import POST_ARRIVAL, PRE_DEPARTURE, point_rows
from ride_pipeline.models.tgv.settings import TgvSettings, Transform
from ride_pipeline.models.training.examples import Examples, Nest, in_batches
from ride_pipeline.store.tables.gold import LINK_SLOTS

ORIGIN, TERMINUS, NO_EVENT = 3, 4, 5  # after arrival, departure and passage
_CONTEXT = OTHER_CATEGORY + 1 + 7 + 2  # the category, the weekday and the time of day
_LARGEST_LOG = 11.0  # of a change in seconds; most of a day
_TRAIN_DROPOUT = 0.3  # the share of train numbers that training hides, since a new timetable may give them other trains


class TokenIndex(NamedTuple):
    """The train behind each token of a batch. The active trains come first, in row order."""

    snapshot: Indices  # within the batch
    journey: Indices
    passed: Counts
    weight: Floats  # for how many trains the token stands
    active: int


@dataclass(frozen=True)
class Vocabulary:
    """The trains and points that were seen in training."""

    trains: list[str]
    points: Ids


def number_count(settings: TgvSettings) -> int:
    return 3 * settings.past_events + 2 * settings.future_events + 2 + _CONTEXT + 3 * LINK_SLOTS


def transformed(values: Seconds, scaling: Transform) -> Floats:
    if scaling == "log":
        return np.asarray(np.copysign(np.log1p(np.abs(values)), values))
    return signed_sqrt(values) if scaling == "sqrt" else values


def untransformed(values: Floats, scaling: Transform) -> Seconds:
    if scaling == "log":
        return np.asarray(np.copysign(np.expm1(np.minimum(np.abs(values), _LARGEST_LOG)), values))
    return values * np.abs(values) if scaling == "sqrt" else values


class Tokens(Examples):
    """The examples of snapshots `with_traffic`. In training, a batch is (snapshots, 2): each one's number and seed."""

    by_snapshot = True

    def __init__(self, snapshots: Snapshots, vocabulary: Vocabulary, settings: TgvSettings) -> None:
        self.snapshots, self.settings = snapshots, settings
        self.journeys = journeys = _with_expected(snapshots, settings)
        first, last = journeys.first[:-1], journeys.last
        self._train = 1 + journeys.train_index(vocabulary.trains)
        self._point = point_rows(vocabulary.points, journeys.op_id).astype(np.int32)
        self._kind = journeys.event_type.copy()
        self._kind[first[journeys.event_type[first] == DEPARTURE]] = ORIGIN
        self._kind[last[journeys.event_type[last] == ARRIVAL]] = TERMINUS
        real = snapshots.journeys
        later = first if snapshots.history.hindsight else first[len(real) :]
        self._ends, self._starts = EventIndex(journeys, 0, last), TimetableIndex(0, journeys.planned, later)
        # When each train became active, if it really ran.
        self._appears = np.append(real.window[0], NEVER)[real.keys().get_indexer(journeys.keys())]

    def epoch(self, size: int, random: np.random.Generator) -> list[Indices]:
        order = random.permutation(self.eligible())
        return in_batches(np.column_stack([order, random.integers(1 << 62, size=len(order))]), size)

    def rows(self, chosen: Indices) -> Indices:
        return self.snapshots.rows_of(chosen[:, 0] if chosen.ndim == 2 else chosen)

    def index(self, chosen: Indices, random: np.random.Generator | None = None) -> TokenIndex:
        journeys, state, rows = self.journeys, self.snapshots.state, self.rows(chosen)
        now = self.snapshots.times[chosen]
        # Trains just before their start or after their end are active, and have a token already.
        active_until, due_until = now + journeys.scope.notice_sec, now + 60 * self.settings.leaving_minutes
        ended_at, ends = self._ends.as_of(0, now - IDLE_SEC, now - 60 * self.settings.arrived_minutes).pairs()
        due_at, starts = self._starts.between(0, active_until, due_until).pairs()
        ended, due = journeys.journey_of_event[ends], journeys.journey_of_event[starts]
        share = self.settings.arrived_share if random else 1.0
        if random:
            drawn = random.random(len(ended)) < share
            ended_at, ended = ended_at[drawn], ended[drawn]
        waiting = self._appears[due] > now[due_at]
        due_at, due = due_at[waiting], due[waiting]
        active_at = np.repeat(np.arange(len(chosen)), np.diff(self.snapshots.first_row)[chosen])
        events = journeys.first[ended + 1] - journeys.first[ended]
        return TokenIndex(
            snapshot=np.concatenate([active_at, due_at, ended_at]),
            journey=np.concatenate([state.journey[rows], due, ended]),
            passed=np.concatenate([state.passed[rows], np.zeros_like(due), events]),
            weight=np.concatenate([np.ones(len(rows) + len(due)), np.full(len(ended), 1 / share)]),
            active=len(rows),
        )

    def inputs(self, chosen: Indices) -> Nest:
        random = np.random.default_rng(chosen[0, 1]) if chosen.ndim == 2 else None
        chosen = chosen[:, 0] if random else chosen
        index = self.index(chosen, random)
        train = self._train[index.journey]
        if random:
            train = train * (random.random(len(train)) >= _TRAIN_DROPOUT)
        return {
            "train": train,
            **self._itineraries(chosen, index),
            "all": _pad(index.snapshot, index.weight, len(chosen)),
            "active": _pad(index.snapshot[: index.active], index.weight[: index.active], len(chosen)),
        }

    def targets(self, chosen: Indices) -> Nest:
        change, valid = self.snapshots.target_changes(self.rows(chosen))
        return transformed(change.astype(np.float32), self.settings.scaling), valid

    def forecast(self, chosen: Indices, outputs: Nest) -> Forecast:
        """Convert the outputs to delays, none of which lies in the past. Training does not clip so."""
        rows = self.rows(chosen)
        future = self.snapshots.future(rows, self.snapshots.horizon)
        change = untransformed(outputs[:, : self.snapshots.horizon], self.settings.scaling)
        return Forecast(np.maximum(change + self.snapshots.state.last_known_delay[rows, None], -future.planned_in))

    def _itineraries(self, chosen: Indices, index: TokenIndex) -> dict[str, Array]:
        journeys, past = self.journeys, self.settings.past_events
        now = self.snapshots.times[chosen][index.snapshot, None]
        first, last = journeys.first[index.journey, None], journeys.last[index.journey, None]
        rank = np.arange(-past, self.settings.future_events)
        wanted = first + index.passed[:, None] + rank
        event = np.clip(wanted, first, last)
        # Nothing is known beyond the last target, not even whether the train ends there.
        known = self.settings.future_events + 1 if self.snapshots.history.hindsight else self.snapshots.horizon
        real = (event == wanted) & (rank < known)
        kinds = np.where(rank < known - 1, self._kind[event], journeys.event_type[event])
        planned, observed = journeys.planned[event], journeys.observed[event[:, :past]]
        delays, due_in = (observed - planned[:, :past]) * real[:, :past], (planned[:, past:] - now) * real[:, past:]
        translated = np.where(real[:, past], np.maximum(delays[:, -1], -due_in[:, 0]), delays[:, -1])
        # Differences are hard to tell once transformed: the time lost on each hop and since, and the time still to run.
        lost = np.diff(np.column_stack([delays, translated])) * real[:, :past]
        expected_in = (due_in + translated[:, None]) * real[:, past:]
        since = (now - observed) * real[:, :past]
        times = np.column_stack([since, delays, lost, translated, due_in, expected_in]).astype(np.float32)
        angle = 2 * np.pi * (now % DAY) / DAY
        numbers = [
            transformed(times, self.settings.scaling),
            np.diff(self.snapshots.first_row)[chosen][index.snapshot, None],
            np.sin(angle),
            np.cos(angle),
            one_hot(journeys.category[index.journey], OTHER_CATEGORY + 1),
            one_hot(now[:, 0] // DAY % 7, 7),
            self._links_ahead(self.rows(chosen), len(now)),
        ]
        return {
            "numbers": np.hstack(numbers, dtype=np.float32),
            "points": np.where(real, self._point[event], np.where(wanted < first, PRE_DEPARTURE, POST_ARRIVAL)),
            "kinds": np.where(real, kinds, NO_EVENT).astype(np.int32),
        }

    def _links_ahead(self, rows: Indices, tokens: int) -> Floats:
        """(tokens, 30): the lengths of each active train's next links, the trains on them, and their mean delay."""
        snapshots, trains = self.snapshots, self.snapshots.state.link_trains[rows]
        metres = snapshots.journeys.metres(snapshots.link_slots(rows))
        mean_delay = snapshots.state.link_delay_sum[rows] / np.maximum(trains, 1)
        found = np.hstack([np.sqrt(metres), trains, transformed(mean_delay, self.settings.scaling)], dtype=np.float32)
        return np.pad(found, [(0, tokens - len(rows)), (0, 0)])


def _with_expected(snapshots: Snapshots, settings: TgvSettings) -> Journeys:
    """The snapshots' journeys, and after them the trains that are expected on their days."""
    if snapshots.history.hindsight or 60 * settings.leaving_minutes <= snapshots.journeys.scope.notice_sec:
        return snapshots.journeys
    # A train may set out after the midnight of its service day.
    days = np.unique(snapshots.times[:, None] // DAY + [-1, 0, 1]).astype("datetime64[D]")
    expected = expected_journeys(snapshots.history, days, settings.future_events + 1)
    return Journeys.joined([snapshots.journeys, expected])


def _pad(snapshot: Indices, weight: Floats, snapshots: int) -> dict[str, Array]:
    """Lay tokens out in a padded row per snapshot: the token at each position, each token's position, and the bias."""
    counts = np.bincount(snapshot, minlength=snapshots)
    position = np.empty(len(snapshot), np.int64)
    position[np.argsort(snapshot, kind="stable")] = ranges(np.arange(snapshots) * counts.max(), counts)
    token, bias = np.zeros((snapshots, counts.max()), np.int64), np.full((snapshots, counts.max()), -np.inf, np.float32)
    token.flat[position], bias.flat[position] = np.arange(len(position)), np.log(weight)
    return {"token": token, "position": position, "bias": bias}
