"""The study `grande-vitesse`: the tier's trained models, tried on snapshots four minutes apart."""

from datetime import date
from typing import Any, get_args

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.runs import RUNS, restore
from ride_pipeline.benchmark.training import plan_runs, run_plans
from ride_pipeline.errors import RideError
from ride_pipeline.gold.journeys import BENCHMARK, Scope
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Model, ModelSettings
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.models.tgv.ar2 import Ar2
from ride_pipeline.models.tgv.ascendancy_graph import AscendancyGraph
from ride_pipeline.models.tgv.bayesian_network.model import BayesianNetwork
from ride_pipeline.models.tgv.model import Tgv
from ride_pipeline.models.tgv.settings import Transform
from ride_pipeline.runtime.progress import progress
from ride_pipeline.studies.base import Findings, Study, places
from ride_pipeline.studies.grande_vitesse import figures
from ride_pipeline.studies.grande_vitesse.metrics import SNAPSHOT_EVERY_SEC, mean_delay_by_day, regular_snapshots, tally

_RUNS = "studies/.runs"  # of the networks that forecast more than the benchmark asks, and so stay off its leaderboard


class Settings(ModelSettings):
    days: PositiveInt = 31  # of the test period, at most; evenly spread
    events: int = Field(40, ge=BENCHMARK.events, le=100)  # forecast ahead of each train
    service_minutes: int = Field(30, ge=0, le=720)  # the service metric's notice
    day: date | None = None  # for attention and delay density; by default the test day with the worst delays
    train: str | None = None  # for attention; by default the one that loses most time that day
    tgv: dict[str, Any] = Field(default_factory=dict)  # changes to that model's settings
    all_scalings: bool = False  # trains tgv twice more

    @property
    def scope(self) -> Scope:
        """A train is forecast from so long before it leaves that the service metric has even its first arrival."""
        return Scope(self.events, max(60 * self.service_minutes + SNAPSHOT_EVERY_SEC, BENCHMARK.notice_sec))


def run(tier: BuiltTier, settings: Settings) -> Findings:
    mean_delay = mean_delay_by_day(tier)
    shown_day = settings.day or mean_delay.idxmax()
    if shown_day not in mean_delay.index:
        first, last = mean_delay.index[[0, -1]]
        raise RideError(f"Tier {tier.name} has no test snapshot on {shown_day}. Its test days are {first} to {last}.")
    shown = regular_snapshots(tier, shown_day, settings.scope)
    rows = figures.chosen_rows(shown, settings.train)  # refuses an unknown train before anything is trained

    models = _models(tier, settings)
    days = mean_delay.index[
        np.unique(np.linspace(0, len(mean_delay) - 1, min(settings.days, len(mean_delay)), dtype=int))
    ]
    tallies = []
    for day in progress(days, "Test days"):
        snapshots, notice = regular_snapshots(tier, day, settings.scope), 60 * settings.service_minutes
        found = {name: tally(snapshots, clipped_forecast(model, snapshots), notice) for name, model in models.items()}
        tallies.append(pd.DataFrame(found).T)
    sums = pd.concat(tallies).groupby(level=0, sort=False).sum()

    tgv = models["tgv"]
    assert isinstance(tgv, Tgv)
    attention = tgv.attention(shown, rows).join(places(shown.network), on="op_id")
    return Findings(
        tables={"Errors, and announcements accurate within 5 minutes": _table(sums)},
        notes=[
            *_notes(sums.iloc[0], len(days), settings),
            f"Attention is stored for train {attention.train_id[0]}, and the density of delays, on {shown_day}.",
        ],
        data={
            "attention": attention,
            "neighbours": figures.neighbours(tgv),
            "train_embeddings": figures.train_embeddings(tgv, shown.journeys),
            "distances": figures.distances(tgv, shown.journeys),
            "delay_density": figures.delay_density(shown),
        },
    )


def _models(tier: BuiltTier, settings: Settings) -> dict[str, Model[Any]]:
    def trained(model: str, kind: type[Model[Any]], changes: dict[str, Any]) -> Model[Any]:
        """Train and load a model. Naming its class makes its code part of this study's hash."""
        (found,) = run_plans(plan_runs(tier, model, [0], changes), _RUNS if changes else RUNS)
        return restore(kind, found.directory, found.settings, found.seed)

    scope = {"forecast_events": settings.events, "notice_minutes": settings.scope.notice_sec // 60}
    # Its tokens reach as far as it forecasts. The trains that are about to leave are targets here, and have one.
    of_tgv = {"future_events": settings.events} | settings.tgv | scope
    models: dict[str, Model[Any]] = {
        "translation": Translation(ModelSettings(), tier.artifacts, 0),
        "ar2": trained("ar2", Ar2, {}),
        "ascendancy-graph": trained("ascendancy-graph", AscendancyGraph, scope),
        "bayesian-network": trained("bayesian-network", BayesianNetwork, {}),
        "tgv": trained("tgv", Tgv, of_tgv),
    }
    for scaling in get_args(Transform) * settings.all_scalings:
        if scaling != models["tgv"].settings.scaling:
            models[f"tgv, scaling={scaling}"] = trained("tgv", Tgv, of_tgv | {"scaling": scaling})
    return models


def _table(sums: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "mae_min": sums.absolute / sums.targets,
        "mse_min2": sums.squared / sums.targets,
        "incident_pct": 100 * sums.incident_accurate / sums.incident,
        "service_pct": 100 * sums.service_accurate / sums.service,
        "fallback_pct": 100 * sums.fallback / sums.targets,
    }
    return pd.DataFrame(columns).round(2).rename_axis("model").reset_index()


def _notes(counts: pd.Series, days: int, settings: Settings) -> list[str]:
    return [
        f"{counts.targets:,.0f} targets on {days} test days, at snapshots 4 minutes apart from 6:00 to 23:00.",
        f"Incident: {counts.incident:,.0f} arrivals, announced within 10 minutes of the train's first delay of 5 "
        f"minutes; {counts.incident_in_view:,.0f} were then in view.",
        f"Service: {counts.service:,.0f} arrivals, announced {settings.service_minutes} minutes before they were "
        f"planned; {counts.service_in_view:,.0f} were then in view.",
        f"In view are a train's next {settings.events} events, from {settings.scope.notice_sec // 60} minutes before "
        "it is planned to leave. For any other, every model gives the last known delay.",
    ]


STUDY = Study(Settings, run)
