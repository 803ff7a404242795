"""The paper's ablation: the MLP without each family of features in turn. It is kept in `ablations/<tier>/`."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ride_pipeline.benchmark.fitting import Plan
from ride_pipeline.benchmark.leaderboard import current_fingerprint, paper_results, standing
from ride_pipeline.benchmark.training import plan_runs, run_plans
from ride_pipeline.benchmark.validation import validate
from ride_pipeline.errors import RideError
from ride_pipeline.gold.datasets.features import FAMILIES
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.ride.presets import PAPER_TIERS, SEARCH_EPOCHS
from ride_pipeline.models.training import cluster
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder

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


class Ablation(BaseModel):
    tier: str
    fingerprint: str
    caveats: list[str]
    changed: dict[str, Any]
    seeds: list[int]
    rows: list[Row]  # the model with all features first
    stale: bool = False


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
    built, seeds, families = BuiltTier(folder, tier), list(seeds), [None, *FAMILIES]
    full = plan_ablation(built, settings)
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
    ablation = Ablation(
        tier=tier,
        fingerprint=full.fingerprint,
        caveats=built.artifacts.summary.caveats,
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
    write_text(_record(folder, tier), ablation.model_dump_json(indent=1, exclude={"stale"}))
    return ablation


def read_ablation(folder: DataFolder, tier: str) -> Ablation | None:
    """Read the ablation that was run last, if any."""
    try:
        found = Ablation.model_validate_json(_record(folder, tier).read_bytes())
    except FileNotFoundError:
        return None
    except ValueError:
        log.warning("%s is damaged. Run `ride ablate --tier %s`.", _record(folder, tier), tier)
        return None
    return found.model_copy(update={"stale": found.fingerprint != current_fingerprint(folder, tier)})


def _record(folder: DataFolder, tier: str) -> Path:
    return folder.root / _SUBDIRECTORY / tier / "ablation.json"
