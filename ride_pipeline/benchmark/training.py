"""A run: fit on the training split, predict the test split, audit, score, and publish."""

import logging
import os
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from ride_pipeline.benchmark import runs
from ride_pipeline.benchmark.fitting import FitContext, Plan, fit_context
from ride_pipeline.benchmark.predictions import audit_predictions, clipped_forecast, write_predictions
from ride_pipeline.benchmark.runs import Run
from ride_pipeline.benchmark.scores import score
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.training import cluster
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict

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
    """A run for each seed. One that is there already is not repeated, and one that was killed is taken up."""
    plans = plan_runs(BuiltTier(folder, tier), model, seeds, settings)
    with cluster.connected(scheduler):
        made = run_plans(plans, runs.RUNS)
    runs.mark_latest(made[0])
    return made


def plan_runs(tier: BuiltTier, model: str, seeds: Iterable[int], settings: Mapping[str, Any] | None) -> list[Plan]:
    """A model that every seed leaves the same is run once."""
    if not (seeds := list(seeds)) or not all(0 <= seed < 2**31 for seed in seeds):
        raise RideError("Give at least one seed, and only whole numbers from 0 to 2,147,483,647.")
    plans = {plan.id: plan for plan in (Plan.make(tier, model, settings, seed) for seed in seeds)}
    return list(plans.values())


def finished_run(plan: Plan, subdirectory: str = runs.RUNS) -> Run | None:
    return runs.read_run(_directory(plan, subdirectory))


def run_plans(plans: Sequence[Plan], subdirectory: str) -> list[Run]:
    """The run of each plan, kept under `subdirectory` in the data folder."""
    done = {plan.id: run for plan in plans if (run := finished_run(plan, subdirectory))}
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
    """Such as `3`, `0-9` or `0,2,5-7`."""
    seeds: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(?:-|\.\.)\s*([0-9]{1,9})\s*)?", part)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise RideError(f"Seeds are given as 3, 0-9 or 0,2,5, and not as {text!r}.")
        if len(seeds) + len(span) > MAX_SEEDS:
            raise RideError(f"{text} is more than {MAX_SEEDS:,} seeds.")
        seeds += span
    return sorted(set(seeds))


def _directory(plan: Plan, subdirectory: str) -> Path:
    return plan.root / subdirectory / plan.tier / plan.source.name / plan.id


def _run(plan: Plan, subdirectory: str) -> Run:
    tier = plan.open_tier()
    with fit_context(tier.folder, plan, subdirectory) as shop:
        if run := finished_run(plan, subdirectory):  # by another process, while this one waited
            return run
        log.info("Training %s.", plan)
        draft = shop.directory / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        (draft / runs.MODEL).mkdir(parents=True)
        tier.artifacts.save(draft / runs.PINS)
        shop.fit(tier)[0].save(draft / runs.MODEL)
        return _publish(_tested(tier, shop, draft), _directory(plan, subdirectory))


def _tested(tier: BuiltTier, shop: FitContext, draft: Path) -> Run:
    """The model is loaded from what it saved, so the scores are those of the model that `predict` will use."""
    plan = shop.plan
    model = runs.restore(plan.source.load(), draft, plan.settings, plan.seed)
    forecast = clipped_forecast(model, tier.test)
    cpu_seconds, wall_seconds = shop.spent
    write_predictions(draft / runs.PREDICTIONS, tier.test, forecast)
    verdicts = audit_predictions(tier, draft / runs.PREDICTIONS)
    if any(verdict.blocking and not verdict.passed for verdict in verdicts):
        shop.clear()
        raise RefusedPredictionsError(plan.source.name, verdicts)
    return Run(
        id=plan.id,
        model=plan.source.name,
        tier=plan.tier,
        fingerprint=plan.fingerprint,
        caveats=tier.artifacts.summary.caveats,
        inputs=model.inputs,
        code=plan.code,
        settings=plan.settings,
        changed=plan.changed,
        seed=plan.seed,
        scores=score(tier.test, forecast),
        verdicts=verdicts,
        curve=shop.curve,
        cpu_seconds=cpu_seconds,
        wall_seconds=wall_seconds,
        finished_at=datetime.now(UTC),
        directory=draft,
    )


def _publish(run: Run, target: Path) -> Run:
    """One rename makes the whole run appear. It takes the place of the same run by earlier code."""
    (run.directory / runs.RECORD).write_text(run.model_dump_json(indent=1), encoding="utf-8")
    for path in filter(Path.is_file, run.directory.rglob("*")):
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(target, ignore_errors=True)  # a damaged one
    run.directory.rename(target)
    for old in runs.read_runs(target.parent.glob(f"*-{run.seed}")):
        same_request = old.settings == run.settings or old.changed == run.changed
        if old.code != run.code and old.fingerprint == run.fingerprint and same_request:
            (old.directory / runs.RECORD).unlink(missing_ok=True)
            shutil.rmtree(old.directory, ignore_errors=True)
    return run.model_copy(update={"directory": target})
