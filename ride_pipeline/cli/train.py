"""Commands that fit models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import (
    built_tier,
    data_folder,
    scheduler_option,
    seeds_option,
    set_option,
    tell_if_the_papers,
    tier_option,
)
from ride_pipeline.cli.scores import print_standings
from ride_pipeline.models.registry import MODELS

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ride_pipeline.benchmark.leaderboard import Standing
    from ride_pipeline.store.folder import DataFolder


@click.command(epilog=f"MODEL is one of {', '.join(MODELS)}; or your own, as FILE.py:CLASS.")
@click.argument("model")
@tier_option
@seeds_option("0")
@set_option
@scheduler_option
def train(model: str, tier: str, seeds: str, changes: tuple[str, ...], scheduler: str | None) -> None:
    """Fit a model, predict the test split and score it."""
    standings = [train_model(folder := data_folder(filled=True), model, tier, seeds, changes, scheduler)]
    print_standings(standings)
    tell_if_the_papers(folder, tier, standings)


def train_model(
    folder: DataFolder,
    model: str,
    tier: str,
    seeds: str = "0",
    changes: Sequence[str] = (),
    scheduler: str | None = None,
) -> Standing:
    """Materialize the model's asset, and then the leaderboard."""
    from ride_pipeline.benchmark.leaderboard import standing
    from ride_pipeline.benchmark.runs import list_runs
    from ride_pipeline.benchmark.settings import parse_changes
    from ride_pipeline.benchmark.training import parse_seeds, plan_runs

    settings = parse_changes(changes)
    # Mistakes come before Dagster loads.
    name = plan_runs(built_tier(folder, tier), model, parse_seeds(seeds), settings)[0].source.name

    from ride_pipeline.defs.instance import open_instance
    from ride_pipeline.defs.launch import materialize
    from ride_pipeline.defs.models import leaderboard_asset, model_asset

    with open_instance(folder) as instance:
        asset = model_asset(model)
        config = {"seeds": seeds, "settings": settings, "scheduler": scheduler}
        (event,) = materialize(instance, folder, asset, tier, config).get_asset_materialization_events()
        materialize(instance, folder, leaderboard_asset, tier)
    made = str(event.materialization.metadata["runs"].value).split()
    return standing(folder, [run for run in list_runs(folder, tier, name) if run.id in made])
