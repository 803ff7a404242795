"""The study `fcll-net`: ten methods learn from the same arrivals, and are judged a few stations ahead."""

import warnings
from collections.abc import Iterator
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeInt, PositiveInt
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from ride_pipeline.gold.arrays import Floats
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.fcll_net.network import FcllSettings
from ride_pipeline.runtime.progress import progress
from ride_pipeline.studies.base import Findings, Study, places
from ride_pipeline.studies.fcll_net import metrics
from ride_pipeline.studies.fcll_net.arrivals import Arrivals, draw_arrivals
from ride_pipeline.studies.fcll_net.baselines import BASELINES, Budget
from ride_pipeline.studies.fcll_net.networks import VARIANTS, predicted_changes

_NETWORK = FcllSettings()
_TRAIN_CASES_PER_SNAPSHOT, _TEST_CASES_PER_SNAPSHOT, _MIN_CASES = 6, 30, 5000
_STATIONS_SHOWN = 8


class Settings(ModelSettings):
    steps: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field((1, 2, 3), min_length=1)  # stations ahead
    train_cases: int | None = Field(None, ge=100)  # at most, over all steps; by default in proportion to the tier
    test_cases: int | None = Field(None, ge=100)
    slow_cases: int = Field(30_000, ge=100)  # the training cases of SVR, DELM and the forest
    epochs: PositiveInt = 4
    trees: PositiveInt = 50
    lstm_units: PositiveInt = _NETWORK.lstm_units
    lstm_layers: PositiveInt = _NETWORK.lstm_layers
    dense_units: PositiveInt = _NETWORK.dense_units
    dense_layers: PositiveInt = _NETWORK.dense_layers
    seed: NonNegativeInt = Field(0, le=10**9)


def run(tier: BuiltTier, settings: Settings) -> Findings:
    summary, steps = tier.artifacts.summary, tuple(sorted(set(settings.steps)))
    count = settings.train_cases or max(_TRAIN_CASES_PER_SNAPSHOT * summary.train_snapshots, _MIN_CASES)
    train = draw_arrivals(tier.train, (summary.train_first_day, summary.train_last_day), steps, count, settings.seed)
    count = settings.test_cases or max(_TEST_CASES_PER_SNAPSHOT * summary.test_snapshots, _MIN_CASES)
    test = draw_arrivals(tier.test, (summary.test_first_day, summary.test_last_day), steps, count, settings.seed)
    scaling = train.inputs.scaling()
    train, test = train.scaled(scaling), test.scaled(scaling)
    notes: list[str] = []
    methods = progress(
        _changes(tier, train, test, settings, notes), "Methods", total=len(VARIANTS) + len(BASELINES) + 1
    )
    predicted = {name: test.current + change for name, change in methods}

    tables = {}
    curves: dict[tuple[int, str], pd.DataFrame] = {}
    for step in np.unique(test.steps).tolist():
        chosen = test.steps == step
        current, delay = test.current[chosen], test.delay[chosen]
        found = [{"model": name} | metrics.scores(current, delay, of[chosen]) for name, of in predicted.items()]
        title = f"{step} station{'s' * (step > 1)} ahead"
        tables[title] = pd.DataFrame(found).round(3)
        curves |= {(step, name): metrics.roc(current, delay, of[chosen]) for name, of in predicted.items()}
        short, long = (kind.sum() for kind in metrics.kinds_of_delay(delay).values())
        jumps = metrics.jumps(current, delay).sum()
        notes.append(
            f"{title}: {len(delay):,} test cases, with {short:,} short delays, {long:,} long and {jumps:,} jumps."
        )
    notes += [
        "A short delay is of 4 to 30 minutes, and a long one of more. A jump is a change of more than a minute.",
        f"Each method learned all steps at once, from {len(train):,} cases; "
        f"SVR, DELM and RF from {min(settings.slow_cases, len(train)):,} of them.",
    ]
    roc = pd.concat(curves, names=["steps", "model"]).reset_index(["steps", "model"]).reset_index(drop=True)
    nearest = test.steps == test.steps.min()
    stations = metrics.by_station(
        test.op_id[nearest], test.delay[nearest], {name: of[nearest] for name, of in predicted.items()}
    )
    stations.insert(0, "station", stations.op_id.map(places(tier.artifacts.network).op_name))
    title = f"MAE in minutes on short and long delays, {next(iter(tables))}, at the stations with the most"
    tables[title] = stations.drop(columns="op_id").head(_STATIONS_SHOWN).round(3)
    return Findings(tables, notes, {"roc": roc, "by_station": stations})


def _changes(
    tier: BuiltTier, train: Arrivals, test: Arrivals, settings: Settings, notes: list[str]
) -> Iterator[tuple[str, Floats]]:
    """Fit each method, add to `notes`, and yield its name with the changes of delay it predicts, in minutes."""
    shared = settings.model_dump(include=set(FcllSettings.model_fields))
    for name, changes in VARIANTS.items():
        network = FcllSettings.model_validate(shared | changes)
        yield name, predicted_changes(tier, network, settings.seed, train, test)
    budget = Budget(settings.seed, settings.epochs, settings.trees, settings.slow_cases)
    x_train, x_test = train.flat, test.flat
    for name, fit in BASELINES.items():
        with warnings.catch_warnings(), threadpool_limits(1):  # the same result on any number of cores
            warnings.simplefilter("ignore", ConvergenceWarning)  # they are stopped after so many epochs
            change = (fitted := fit(x_train, train.change, budget)).predict(x_test)
        if name == "SVR":
            notes.append(f"SVR's penalty is {fitted.best_params_['C']}, chosen from the paper's grid on validation.")
        yield name, change
    yield "translation", np.zeros(len(test))


STUDY = Study(Settings, run)
