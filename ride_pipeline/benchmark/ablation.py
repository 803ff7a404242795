"""The paper's ablation: the MLP without each family of features in turn. It is kept in `ablations/<tier>/`."""

import logging
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ride_pipeline.benchmark.fitting import Plan, validate
from ride_pipeline.benchmark.leaderboard import paper_results, standing
from ride_pipeline.benchmark.provenance import CurrentInputs, Result, result_fields
from ride_pipeline.benchmark.training import plan_runs, run_plans
from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.errors import RideError
from ride_pipeline.gold.datasets.features import FAMILIES
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.ride.presets import SEARCH_EPOCHS
from ride_pipeline.models.training import cluster
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import read_record
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.publish import make_once, set_latest

MODEL = "mlp"
SEEDS = "0-2"
_SUBDIRECTORY = "ablations"  # apart from the runs, so that they stay off the leaderboard

log = logging.getLogger(__name__)


class Row(BaseModel):
    without: str | None  # none for the model with all features
    epochs: int
    mae: float
    mae_std: float | None
    mae_change: float
    rmse: float
    rmse_std: float | None
    rmse_change: float
    paper_mae_change: float | None  # on the tier that the paper did it on


class Ablation(Result):
    id: str = "first"  # the first release gave it none
    changed: dict[str, Any]
    seeds: list[int]
    rows: list[Row]  # the model with all features first


def plan_ablation(tier: BuiltTier, settings: Mapping[str, Any] | None) -> Plan:
    """Plan the fit with all features, which also checks the settings."""
    plan = Plan.make(tier, MODEL, settings)
    if plan.settings["without"]:
        raise RideError("An ablation leaves out each family in turn, so `without` cannot be set.")
    return plan


def ablate(
    folder: DataFolder,
    tier: str,
    seeds: Iterable[int] = (0, 1, 2),
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> Ablation:
    """Run the ablation: choose each variant's epochs on validation, then fit it on the whole split with each seed."""
    built, seeds, record = BuiltTier(folder, tier), sorted(set(seeds)), _record(folder, tier)
    full = plan_ablation(built, settings)
    fixed = sorted(key.replace("-", "_") for key in settings or {})
    key, lock = full.provenance.input_hash(full.settings, fixed, seeds, code_digest(__name__)), f"ablation.{tier}"

    def make(_: Path) -> Ablation:
        return _fit_variants(built, full, key, seeds, settings, scheduler)

    with folder.lock(lock):
        kept = record.with_name(f"{key}-{record.name}")
        ablation = make_once(folder, lock, kept, partial(read_record, kind=Ablation), make)
        earlier = read_record(record, Ablation)
        set_latest(record, ablation, earlier.id if earlier else None)
    return CurrentInputs(folder, tier).checked(ablation)


def _fit_variants(
    built: BuiltTier, full: Plan, key: str, seeds: list[int], settings: Mapping[str, Any] | None, scheduler: str | None
) -> Ablation:
    folder, tier, families = built.folder, built.name, [None, *FAMILIES]
    length = {"epochs": SEARCH_EPOCHS} if tier in PAPER_TIERS else {}
    variants = [length | dict(settings or {}) | {"without": family} for family in families]
    with cluster.connected(scheduler):
        for place, found in cluster.as_finished(validate, [Plan.make(built, MODEL, variant) for variant in variants]):
            variants[place] |= found.chosen
            variant = f"Without {families[place]}" if place else "With all features"
            log.info("%s, the best epoch on validation is %d.", variant, found.chosen["epochs"])
        plans = [plan for variant in variants for plan in plan_runs(built, MODEL, seeds, variant)]
        runs = run_plans(plans, _SUBDIRECTORY)
    standings = [standing(folder, [run for run in runs if run.settings["without"] == family]) for family in families]
    in_paper = paper_results(folder, tier, "ablation")
    return Ablation(
        id=key,
        **result_fields(tier, full.provenance, built.artifacts.summary.caveats),
        changed=full.changed,
        seeds=standings[0].seeds,
        rows=[
            Row(
                without=family,
                epochs=found.settings["epochs"],
                **found.model_dump(include={"mae", "mae_std", "rmse", "rmse_std"}),
                mae_change=found.mae - standings[0].mae,
                rmse_change=found.rmse - standings[0].rmse,
                paper_mae_change=in_paper.get(family or ""),
            )
            for family, found in zip(families, standings, strict=True)
        ],
    )


def read_ablation(folder: DataFolder, tier: str) -> Ablation | None:
    """Read the ablation that was run last, if any."""
    found = read_record(_record(folder, tier), Ablation)
    return found and CurrentInputs(folder, tier).checked(found)


def _record(folder: DataFolder, tier: str) -> Path:
    return folder.root / _SUBDIRECTORY / tier / "ablation.json"
