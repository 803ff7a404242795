"""Commands that show scores."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.live_scores import print_live_leaderboard
from ride_pipeline.cli.options import data_folder, json_option, tell_if_the_papers, tier_option
from ride_pipeline.cli.output import print_json
from ride_pipeline.cli.scores import figures, print_breakdowns, print_heading, print_rows, print_standings

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder


@click.command()
@click.option("--live", is_flag=True, is_eager=True, help="Score what `ride live` published, beside the operator.")
@tier_option
@json_option
def leaderboard(live: bool, tier: str, as_json: bool) -> None:
    """Compare the trained models, the lowest error first."""
    if live:
        print_live_leaderboard(data_folder(filled=True), as_json)
    else:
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
    if breakdowns and (current := [found for found in standings if not found.earlier_tier]):
        print_breakdowns([(found.label, found, found.paper) for found in current])
    tell_if_the_papers(folder, tier, standings)


@click.command()
@click.argument("file", type=Path)
@tier_option
@json_option
def evaluate(file: Path, tier: str, as_json: bool) -> None:
    """Score anyone's predictions of the test split.

    FILE is Parquet or CSV, with a row for each ts, train_id and service_date of the tier in gold.eval_table, and
    future_delay_1 to future_delay_15 in seconds. An 80% interval is optional: future_low_N and future_high_N.
    """
    from ride_pipeline.benchmark.evaluation import evaluate

    found = evaluate(data_folder(filled=True), tier, file)
    if as_json:
        print_json(found.model_dump(mode="json"))
        return
    print_heading(tier, found.fingerprint, found.caveats, f"errors in seconds, over {found.targets:,} test targets")
    print_rows([figures(found)])
    print_breakdowns([("MAE", found, None)])
