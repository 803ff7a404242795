"""Commands that show scores."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder, json_option, tier_option
from ride_pipeline.cli.output import print_json
from ride_pipeline.cli.scores import print_breakdowns, print_standings

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder


@click.command()
@tier_option
@json_option
def leaderboard(tier: str, as_json: bool) -> None:
    """Compare the trained models, the lowest error first."""
    print_leaderboard(data_folder(filled=True), tier, as_json=as_json)


def print_leaderboard(folder: DataFolder, tier: str, *, as_json: bool = False, breakdowns: bool = True) -> None:
    from ride_pipeline.benchmark.leaderboard import leaderboard

    standings = leaderboard(folder, tier)
    if not standings:
        click.echo(f"No model has been trained on {tier}. Run `ride train translation --tier {tier}`.", err=True)
    if as_json:
        print_json([{"model": found.model} | found.model_dump(mode="json") for found in standings])
        return
    print_standings(standings)
    if breakdowns and (current := [found for found in standings if not found.stale]):
        print_breakdowns([(found.label, found, found.paper) for found in current])
