"""`ride reproduce`."""

from pathlib import Path

import click

from ride_pipeline.cli.build import build_and_tell, ingest_and_tell
from ride_pipeline.cli.options import data_folder, ride_command
from ride_pipeline.cli.scores import print_standings
from ride_pipeline.cli.train import train_model
from ride_pipeline.errors import RideError


@click.command()
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=Path)
@click.option("--tier", metavar="T", help="The published core to take: lite or standard. Default: the first there is.")
def reproduce(paths: tuple[Path, ...], tier: str | None) -> None:
    """Build the paper's exact benchmark from the authors' files, and check it.

    PATH is the folder of their silver release, and that of a gold core, unless they are ingested already. It exits
    with 1 unless translation scores what it does in the paper: 97.48 s on lite, and 96.65 s on standard.
    """
    from ride_pipeline.benchmark.reproduction import REFERENCE_MODEL, compare_with_paper
    from ride_pipeline.config import PAPER_TIERS
    from ride_pipeline.gold.tier.definition import published_tiers
    from ride_pipeline.gold.tier.reader import BuiltTier

    folder = data_folder()
    if paths:
        ingest_and_tell(folder, paths)
    cores = published_tiers(folder)
    tier = tier or next((name for name in [*PAPER_TIERS, *cores] if name in cores), "lite")
    if tier not in cores:
        raise RideError(
            f"{folder.root} has no published core of the tier {tier}. "
            f"Give the authors' folders: `ride reproduce ride-silver ride-gold-{tier}`."
        )
    build_and_tell(folder, tier)
    print_standings([standing := train_model(folder, REFERENCE_MODEL, tier)])
    click.echo()
    if (comparison := compare_with_paper(BuiltTier(folder, tier), standing)).differences:
        raise RideError(str(comparison))
    ride = ride_command()
    click.echo(f"{comparison}\n\nNext, try:\n  {ride} train xgboost --tier {tier}\n  {ride} leaderboard --tier {tier}")
