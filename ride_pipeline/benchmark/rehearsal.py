"""A rehearsal: all stages of a run at their real size, with the long loops cut short. It keeps and reports no score."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ride_pipeline.benchmark import runs
from ride_pipeline.benchmark.fitting import fit_context
from ride_pipeline.benchmark.leak_check import check_for_leaks
from ride_pipeline.benchmark.predictions import forecast_test_split
from ride_pipeline.benchmark.scores import score
from ride_pipeline.benchmark.training import audited, fit_and_save, plan_runs
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.runtime.memory import peak_gigabytes
from ride_pipeline.runtime.time_limit import TimeLimit, time_limit

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stage:
    name: str
    seconds: float
    whole_seconds: float  # if the loops that were cut had gone on at the same pace
    peak_gigabytes: float | None  # of the process, up to the stage's end
    cuts: dict[str, tuple[int, int]] = field(default_factory=dict)  # by loop: the items done, and all its items


def rehearse(tier: BuiltTier, model: str, seed: int, settings: Mapping[str, Any], seconds: float) -> list[Stage]:
    """Go through a run, giving each loop of learning or forecasting so many seconds. Loading is never cut."""
    stages: list[Stage] = []

    @contextmanager
    def stage(name: str) -> Iterator[TimeLimit]:
        limit, started = TimeLimit(seconds), time.monotonic()
        yield limit
        spent, peak = time.monotonic() - started, peak_gigabytes()
        stages.append(Stage(name, spent, spent + limit.skipped_seconds, peak, limit.cuts))
        log.info("Rehearsed %s in %.0f s%s.", name, spent, f", with {peak:.2f} GB so far" if peak else "")

    with stage("planning"):
        (plan,) = plan_runs(tier, model, [seed], settings)
    with ExitStack() as stack:
        context = stack.enter_context(fit_context(tier.folder, plan, "rehearsal"))
        draft = stack.enter_context(tier.folder.scratch(context.directory.name))
        context.clear()  # a killed rehearsal's checkpoints would let this one skip work
        stack.callback(context.clear)
        load = partial(runs.restore, plan.source.load(), draft, plan.settings, plan.seed)
        with stage("fitting") as limit, time_limit(limit):
            fit_and_save(tier, context, draft)
        with stage("forecasting") as limit, time_limit(limit):
            forecast = forecast_test_split(load(), tier)
        with stage("scoring"):
            audited(tier, context, forecast, draft)
            score(tier.test, forecast)
            del forecast
        with stage("the leak check"):
            check_for_leaks(load, plan.source.load().inputs, tier)
    return stages
