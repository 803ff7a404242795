"""The three models. Fitting chooses the hyperparameters of every train and checkpoint.

What is saved is those choices and the trains' records. A kernel model needs its record anyway, and the whole country's
forests would take gigabytes, so each small model is solved again, to the same result, when it is asked.
"""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Floats, Indices, Seconds, batches
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Model, Training, no_forecasts, with_fallback
from ride_pipeline.models.per_train.forest import forest
from ride_pipeline.models.per_train.inputs import inputs
from ride_pipeline.models.per_train.least_squares import elm, krls
from ride_pipeline.models.per_train.records import Record, Records, build_records, checkpoints
from ride_pipeline.models.per_train.selection import Learner, TrainModels, one_thread
from ride_pipeline.models.per_train.settings import ElmSettings, ForestSettings, KrlsSettings, PerTrainSettings
from ride_pipeline.models.training.cluster import parallel_map
from ride_pipeline.models.training.days import training_days
from ride_pipeline.runtime.time_limit import limited
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

_TRAINS_AT_ONCE = 50
_FILE = "trains.npz"

S = TypeVar("S", bound=PerTrainSettings)


class PerTrain(Model[S]):
    learner: ClassVar[Learner]
    spreads = True
    batched = True
    streams = True
    days_at_once = 96  # each call solves the small models anew

    records: Records
    choices: Indices  # by train and stage, end to end, and by checkpoint ahead

    def fit(self, training: Training) -> None:
        folder = training.snapshots.history.folder if self.artifacts.summary.weather else None
        months = training_days(training, self.artifacts, self.settings.days)
        self.records = build_records(months, folder, self.artifacts.network, self.settings)
        groups = limited(list(batches(len(self.records), _TRAINS_AT_ONCE)), "Trains' models")
        work = partial(_select, learner=type(self).learner, settings=self.settings, seed=self.seed)
        chosen = parallel_map(work, ([self.records[train] for train in group] for group in groups))
        left = self.records.checkpoint_counts.sum() - sum(map(len, chosen))  # only in a rehearsal
        self.choices = np.concatenate([*chosen, np.zeros((left, FUTURE_EVENTS), np.int32)])

    def predict(self, snapshots: Snapshots) -> Forecast:
        delay = no_forecasts(snapshots)
        with one_thread():
            for train, rows, seen in self._rows_by_train(snapshots):
                delay[rows] = self._forecast(train, snapshots, rows, seen)
        return with_fallback(delay, snapshots)

    def save(self, directory: Path) -> None:
        np.savez_compressed(directory / _FILE, allow_pickle=False, choices=self.choices, **asdict(self.records))

    def load(self, directory: Path) -> None:
        with np.load(directory / _FILE, allow_pickle=False) as file:
            arrays = dict(file)
        self.choices, self.records = arrays.pop("choices"), Records(**arrays)

    def _rows_by_train(self, snapshots: Snapshots) -> Iterator[tuple[int, Indices, Floats]]:
        """For each known train, its rows and their inputs."""
        if not snapshots.rows:
            return
        seen = np.concatenate([self._inputs(block) for block in snapshots.traffic_blocks()])
        trains = snapshots.journeys.train_index(self.records.train_id)[snapshots.state.journey]
        groups = pd.Series(trains).groupby(trains).indices
        groups.pop(-1, None)
        for train, rows in limited(groups.items(), "Trains' forecasts"):
            yield train, rows, seen[rows]

    def _inputs(self, snapshots: Snapshots) -> Floats:
        event = snapshots.future(count=1).event[:, 0]
        known = snapshots.journeys, event, snapshots.now(), snapshots.weather, snapshots.network
        return inputs(*known, self.settings, to_the_end=snapshots.history.hindsight)

    def _forecast(self, train: int, snapshots: Snapshots, rows: Indices, seen: Floats) -> Seconds:
        """(rows, 15): forecast one train's delays from its inputs `seen`. NaN where it leaves its usual itinerary."""
        record, past, future = self.records[train], snapshots.past(rows, 1), snapshots.future(rows)
        usual = record.places(checkpoints(snapshots.journeys, np.hstack([past.event, future.event])))
        stage = np.where(past.real[:, 0], usual[:, 0] + 1, 0)
        ahead = usual[:, 1:] - stage[:, None]
        known = future.real & (ahead >= 0) & (ahead < FUTURE_EVENTS) & (~past.real | (usual[:, :1] >= 0))
        found = np.full(known.shape, np.nan)
        if not (asked := known.any(axis=1)).any():
            return found

        stages, stack = np.unique(stage[asked], return_inverse=True)
        turn = pd.Series(stack).groupby(stack).cumcount().to_numpy()
        queries = np.zeros((len(stages), turn.max() + 1, seen.shape[1]))
        queries[stack, turn] = seen[asked]
        models = TrainModels(record, stages, FUTURE_EVENTS, type(self).learner, self.settings, self.seed)
        change = models.forecast(self.choices[self.records.bounds[0][train] + stages], queries)[stack, turn]
        found[asked] = np.take_along_axis(change, np.where(known, ahead, 0)[asked], axis=1)
        current = snapshots.past_delays(past)
        found = np.where(known, found + current, np.nan)

        # The models forecast from the last checkpoint. A train overdue at the next has lost that time everywhere.
        due_in = future.planned_in[:, :1] + np.where(known[:, :1], found[:, :1], current)
        return np.asarray(found - np.minimum(due_in, 0))


def _select(records: list[Record], learner: Learner, settings: PerTrainSettings, seed: int) -> Indices:
    with one_thread():
        fit = partial(TrainModels, ahead=FUTURE_EVENTS, learner=learner, settings=settings, seed=seed)
        return np.concatenate([fit(record, np.arange(len(record.itinerary))).select() for record in records])


class PerTrainForest(PerTrain[ForestSettings]):
    Settings = ForestSettings
    learner = forest


class PerTrainKrls(PerTrain[KrlsSettings]):
    Settings = KrlsSettings
    learner = krls


class PerTrainElm(PerTrain[ElmSettings]):
    Settings = ElmSettings
    learner = elm
