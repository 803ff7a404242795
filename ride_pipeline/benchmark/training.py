"""A run: fit on the training split, predict the test split, audit, score, check for leaks, and publish."""

import gc
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from ride_pipeline.benchmark import runs
from ride_pipeline.benchmark.fitting import FitContext, Plan, fit_context
from ride_pipeline.benchmark.leak_check import check_for_leaks
from ride_pipeline.benchmark.predictions import audit_predictions, forecast_test_split, write_predictions
from ride_pipeline.benchmark.provenance import CurrentInputs, result_fields
from ride_pipeline.benchmark.runs import Run
from ride_pipeline.benchmark.scores import score
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Forecast
from ride_pipeline.models.training import cluster
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.publish import make_once

MAX_SEEDS = 1000

log = logging.getLogger(__name__)


class RefusedPredictionsError(RideError):
    def __init__(self, model: str, verdicts: list[Verdict]) -> None:
        super().__init__(model, verdicts)
        self.model, self.verdicts = model, verdicts

    def __str__(self) -> str:
        failure = next(verdict for verdict in self.verdicts if verdict.blocking and not verdict.passed)
        return f"The run of {self.model} was not kept. Its {failure}."


def train(
    folder: DataFolder,
    model: str,
    tier: str,
    seeds: Iterable[int] = (0,),
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> list[Run]:
    """Train a model once for each seed. A finished run is not repeated, and a killed one is resumed."""
    plans = plan_runs(BuiltTier(folder, tier), model, seeds, settings)
    with cluster.connected(scheduler):
        made = run_plans(plans, runs.RUNS)
    runs.mark_latest(made[0])
    return list(map(CurrentInputs(folder, tier).checked, made))  # the data may have changed while they were fitted


def plan_runs(tier: BuiltTier, model: str, seeds: Iterable[int], settings: Mapping[str, Any] | None) -> list[Plan]:
    """Plan a run for each seed, or a single run if the model does not use its seed."""
    if not (seeds := list(seeds)) or not all(0 <= seed < 2**31 for seed in seeds):
        raise RideError("Give at least one seed, and only whole numbers from 0 to 2,147,483,647.")
    plans = {plan.id: plan for plan in (Plan.make(tier, model, settings, seed) for seed in seeds)}
    return list(plans.values())


def run_plans(plans: Sequence[Plan], subdirectory: str) -> list[Run]:
    """Return the run of each plan, training the missing ones. They are kept under `subdirectory` of the folder."""
    done = {plan.id: run for plan in plans if (run := runs.read_run(_record(plan, subdirectory)))}
    for plan in plans:
        if plan.id in done:
            log.info("%s is trained already.", plan)
    missing = [plan for plan in plans if plan.id not in done]
    for place, run in cluster.as_finished(
        partial(_run, subdirectory=subdirectory), missing, here=plans[0].source.load().spreads
    ):
        done[run.id] = run
        count = f" ({len(done)} of {len(plans)})" * (len(plans) > 1)
        log.info("%s: MAE %.2f s, in %.0f s%s.", missing[place], run.scores.mae, run.wall_seconds, count)
    return [done[plan.id] for plan in plans]


def parse_seeds(text: str) -> list[int]:
    """Parse seeds given like `3`, `0-9` or `0,2,5-7`."""
    seeds: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(?:-|\.\.)\s*([0-9]{1,9})\s*)?", part)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise RideError(f"Seeds are given as 3, 0-9 or 0,2,5, and not as {text!r}.")
        if len(seeds) + len(span) > MAX_SEEDS:
            raise RideError(f"{text} is more than {MAX_SEEDS:,} seeds.")
        seeds += span
    return sorted(set(seeds))


def _record(plan: Plan, subdirectory: str) -> Path:
    return plan.root / subdirectory / plan.tier / plan.source.name / plan.id / runs.RECORD


def _run(plan: Plan, subdirectory: str) -> Run:
    tier = plan.open_tier()
    with fit_context(tier.folder, plan, subdirectory) as context:
        make = partial(_fit_and_test, tier, context, subdirectory == runs.RUNS)
        return make_once(tier.folder, context.directory.name, _record(plan, subdirectory), runs.read_run, make)


def fit_and_save(tier: BuiltTier, context: FitContext, draft: Path) -> None:
    (draft / runs.MODEL).mkdir()
    tier.artifacts.save(draft / runs.PINS)
    context.fit(tier)[0].save(draft / runs.MODEL)
    gc.collect()  # nothing of the training split may stay while the test split is read


def audited(tier: BuiltTier, context: FitContext, forecast: Forecast, draft: Path) -> list[Verdict]:
    """Write the forecasts of the test split into the draft, and refuse them if they fail a blocking check."""
    write_predictions(draft / runs.PREDICTIONS, tier.test, forecast)
    verdicts = audit_predictions(tier, draft / runs.PREDICTIONS)
    if any(verdict.blocking and not verdict.passed for verdict in verdicts):
        context.clear()
        raise RefusedPredictionsError(context.plan.source.name, verdicts)
    return verdicts


def _fit_and_test(tier: BuiltTier, context: FitContext, for_leaderboard: bool, draft: Path) -> Run:
    plan = context.plan
    log.info("Training %s.", plan)
    fit_and_save(tier, context, draft)
    # The model is loaded from what it saved, so the scores are those of the model that `predict` will use.
    load = partial(runs.restore, plan.source.load(), draft, plan.settings, plan.seed)
    forecast, inputs = forecast_test_split(load(), tier), plan.source.load().inputs
    cpu_seconds, wall_seconds = context.spent
    verdicts, scores = audited(tier, context, forecast, draft), score(tier.test, forecast)
    del forecast
    return Run(
        id=plan.id,
        model=plan.source.name,
        **result_fields(plan.tier, plan.provenance, tier.artifacts.summary.caveats),
        inputs=inputs,
        code=plan.provenance.code,
        settings=plan.settings,
        changed=plan.changed,
        seed=plan.seed,
        scores=scores,
        verdicts=verdicts,
        leak_check=check_for_leaks(load, inputs, tier) if for_leaderboard else None,
        curve=context.curve,
        cpu_seconds=cpu_seconds,
        wall_seconds=wall_seconds,
        finished_at=datetime.now(UTC),
    )
