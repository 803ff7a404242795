"""The per-train models as their paper tries them: retrained every day, with and without weather."""

from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Indices, Seconds
from ride_pipeline.gold.journeys import EVENT_TYPES
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.per_train.forest import forest
from ride_pipeline.models.per_train.inputs import WEATHER_INPUTS
from ride_pipeline.models.per_train.least_squares import elm, krls
from ride_pipeline.models.per_train.records import Record, build_records
from ride_pipeline.models.per_train.selection import Learner, TrainModels, changes, one_thread
from ride_pipeline.models.per_train.settings import ElmSettings, ForestSettings, KrlsSettings
from ride_pipeline.models.training.cluster import parallel_map
from ride_pipeline.runtime.progress import progress
from ride_pipeline.studies.base import Findings, Study, places
from ride_pipeline.studies.per_train.graph_event import graph_event_changes

_LEARNERS: dict[str, Learner] = {"RF": forest, "KRLS": krls, "ELM": elm}
_BASELINE = "translation"
_SHOWN = 15  # rows of a printed table


class PerTrainStudySettings(ForestSettings, KrlsSettings, ElmSettings):
    trains: int = Field(40, ge=1, description="How many trains are drawn.")
    test_days: int = Field(31, ge=1, description="The first calendar days of the test period.")
    select_every: int = Field(7, ge=1, description="Runs of a train between two searches of the grid.")
    seed: int = Field(0, ge=0)


def run(tier: BuiltTier, settings: PerTrainStudySettings) -> Findings:
    period, history = tier.artifacts.summary, tier.test.history
    settings = settings.model_copy(update={"weather": settings.weather and period.weather})
    first_day = period.test_first_day
    last_day = min(period.test_last_day, first_day + timedelta(settings.test_days - 1))
    months = history.latest_days(period.train_first_day, last_day, settings.days + settings.test_days)
    records = build_records(months, history.folder, tier.artifacts.network, settings, judged_before=first_day)
    running = np.flatnonzero(records.days[records.bounds[1][1:] - 1] >= np.datetime64(first_day))
    if not len(running):
        raise RideError(
            f"No train of tier {tier.name} ran the same way on {settings.min_days} days before the test period and "
            "again in it. Lower the setting min_days, or take a tier with more days."
        )
    drawn = np.sort(np.random.default_rng(settings.seed).permutation(running)[: settings.trains])
    work = partial(simulate, first_day=np.datetime64(first_day), settings=settings)
    chosen = [records[train] for train in drawn]
    simulated = graph_event_changes(tier, chosen, np.datetime64(first_day))
    tasks = progress(list(zip(chosen, simulated, strict=True)), "Trains")
    errors = pd.concat(parallel_map(work, tasks), ignore_index=True)
    op_id, kind = np.divmod(errors.checkpoint, len(EVENT_TYPES))
    names = op_id.map(places(tier.artifacts.network).op_name).fillna(op_id.astype(str))
    errors["checkpoint"] = names + " " + np.array(EVENT_TYPES)[kind]

    found = measures(errors)
    notes = [
        f"{len(drawn)} of {len(running):,} trains, drawn with seed {settings.seed}; {first_day} to {last_day}. "
        f"Each is retrained before every run, and its hyperparameters are chosen again every {settings.select_every}.",
        "Errors are mean absolute errors in seconds. Translation and graph-event stand in for the railway's own system."
        + (" WI is with weather." if settings.weather else " Weather is off, so only the scenario without it is run."),
    ]
    tables = {
        "AAiC: at the i-th following checkpoint": found["AAiC"].head(_SHOWN),
        "AACi: at the checkpoints with the most trains": found["AACi"].nlargest(_SHOWN, "trains"),
        "TAA": found["TAA"],
    }
    return Findings({title: table.round(1) for title, table in tables.items()}, notes, found)


def simulate(task: tuple[Record, Seconds], first_day: np.datetime64, settings: PerTrainStudySettings) -> pd.DataFrame:
    """Return each method's MAE in seconds for every stage and later checkpoint, over the days from `first_day`.

    `task` is a train's record, with its `graph_event_changes`.
    """
    record, simulated = task
    count = len(record.itinerary)
    stages, days = np.arange(count), np.flatnonzero(record.days >= first_day)
    truth = changes(record.delays[days], stages, count)
    scenarios = {"": replace(record, inputs=record.inputs[..., :-WEATHER_INPUTS]), " WI": record}
    forecasts = {_BASELINE: np.zeros_like(truth), "graph-event": simulated}
    with one_thread():
        for suffix, seen in (scenarios if settings.weather else {"": record}).items():
            forecasts |= {name + suffix: _retrain_daily(seen, days, fit, settings) for name, fit in _LEARNERS.items()}
    stage, ahead = np.nonzero(stages[:, None] + stages < count)
    pairs = pd.DataFrame({"train_id": record.train_id, "i": ahead + 1, "checkpoint": record.itinerary[stage + ahead]})
    return pairs.assign(**{name: np.abs(made - truth).mean(axis=0)[stage, ahead] for name, made in forecasts.items()})


def _retrain_daily(record: Record, days: Indices, learner: Learner, settings: PerTrainStudySettings) -> Seconds:
    stages, forecasts = np.arange(len(record.itinerary)), []
    for turn, day in enumerate(days):
        past = slice(max(day - settings.days, 0), day)
        known = replace(record, days=record.days[past], inputs=record.inputs[past], delays=record.delays[past])
        models = TrainModels(known, stages, len(stages), learner, settings, settings.seed)
        if turn % settings.select_every == 0:
            choices = models.select()
        forecasts.append(models.forecast(choices, record.inputs[day, :, None])[:, 0])
    return np.stack(forecasts)


def measures(errors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Compute the paper's measures from `simulate`'s errors. Those that end in j are by train, the others means."""
    methods = list(errors.columns.drop(["train_id", "i", "checkpoint"]))
    found = {}
    for name, by in (("AAiC", "i"), ("AACi", "checkpoint")):
        found[f"{name}j"] = by_train = errors.groupby(["train_id", by])[methods].mean().reset_index()
        found[name] = by_train.groupby(by)[methods].mean().reset_index()
        found[name].insert(1, "trains", by_train.groupby(by).size().to_numpy())
    found["TAAj"] = found["AACij"].groupby("train_id")[methods].mean().reset_index()
    found["TAA"] = found["TAAj"][methods].mean().to_frame().T
    return found


STUDY = Study(PerTrainStudySettings, run)
