"""Printing the live score."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.output import print_json, print_table
from ride_pipeline.cli.scores import print_rows, span
from ride_pipeline.runtime.text import counted

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder


def print_live_leaderboard(folder: DataFolder, as_json: bool) -> None:
    from ride_pipeline.live.scores import live_leaderboard

    if not (standings := live_leaderboard(folder)):
        click.echo("No published forecast has been observed yet. Leave `ride live` running.", err=True)
    if as_json:
        print_json([found.model_dump(mode="json") for found in standings])
    if as_json or not standings:
        return
    ours = next(found for found in standings if found.model == "ours")
    made_up = " (made-up data)" * folder.settings.made_up
    click.echo(f"Live{made_up}: errors in seconds, over {ours.targets:,} targets on {counted(ours.days, 'day')}\n")
    print_rows(
        [
            {
                "forecast": found.model + f" ({', '.join(found.models)})" * bool(found.models),
                "MAE": found.mae,
                "95% interval": span(found.mae_interval),
                "gap to ours": span(found.gap_interval),
                "RMSE": found.rmse,
                "covered %": found.coverage and 100 * found.coverage,
            }
            for found in standings
        ]
    )
    click.echo("\nMAE by minutes until the event\n")
    rows = [[found.model, *(errors.mae for errors in found.by_horizon.values())] for found in standings]
    if covered := ours.coverage_by_horizon:
        rows.append(["covered %", *(100 * covered[name] if name in covered else None for name in ours.by_horizon)])
    rows.append(["targets", *(errors.targets for errors in ours.by_horizon.values())])
    print_table(rows, ["", *ours.by_horizon], decimals=1)
