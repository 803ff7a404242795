"""Commands that fit models."""

from __future__ import annotations

from datetime import timedelta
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
from ride_pipeline.cli.scores import print_rows, print_standings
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
@click.option(
    "--rehearse",
    type=click.IntRange(0),
    metavar="SECONDS",
    help="Only try it: cut each long loop after so many seconds, keep nothing, and print the memory and time needed.",
)
def train(
    model: str, tier: str, seeds: str, changes: tuple[str, ...], scheduler: str | None, rehearse: int | None
) -> None:
    """Fit a model, predict the test split and score it."""
    if rehearse is None:
        standings = [train_model(folder := data_folder(filled=True), model, tier, seeds, changes, scheduler)]
        print_standings(standings)
        tell_if_the_papers(folder, tier, standings)
    elif scheduler:
        raise click.UsageError("A rehearsal runs on this machine, so leave out --scheduler.")
    else:
        _rehearse(data_folder(filled=True), model, tier, seeds, changes, rehearse)


def _rehearse(folder: DataFolder, model: str, tier: str, seeds: str, changes: Sequence[str], seconds: int) -> None:
    from ride_pipeline.benchmark.rehearsal import rehearse
    from ride_pipeline.benchmark.settings import parse_changes
    from ride_pipeline.benchmark.training import parse_seeds

    stages = rehearse(built_tier(folder, tier), model, parse_seeds(seeds)[0], parse_changes(changes), seconds)
    click.echo(f"A rehearsal of {model} on tier {tier}, with one seed. It has no score, and nothing was kept.\n")
    rows = [
        {
            "stage": stage.name,
            "took": str(timedelta(seconds=round(stage.seconds))),
            "whole, roughly": str(timedelta(seconds=round(stage.whole_seconds))),
            "peak GB so far": stage.peak_gigabytes,
            "cut after": "; ".join(f"{loop}: {n:,} of {of:,}" for loop, (n, of) in stage.cuts.items()) or None,
        }
        for stage in stages
    ]
    print_rows(rows)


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
