"""Commands that download."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder


@click.command()
@click.option("--months", metavar="A..B", help="Like 2025-01..2025-03. Default: from the earliest in the folder on.")
def fetch(months: str | None) -> None:
    """Download what is missing: monthly files, yesterday's file, the network and weather."""
    from ride_pipeline.sources.infrabel.calendar import parse_months

    if months is not None:
        parse_months(months)  # a mistake is told before Dagster loads
    folder = _real_folder()

    from ride_pipeline.defs.instance import open_instance
    from ride_pipeline.defs.refresh import fetch
    from ride_pipeline.sources.ingest.outcome import counted

    with open_instance(folder) as instance:
        night = fetch(instance, folder, months)
    if night.downloaded:
        click.echo(f"Downloaded {counted(night.downloaded, 'file')}. Next, run `ride build`.")
    if night.errors:
        raise RideError("\n".join(night.errors))
    if not night.downloaded:
        click.echo("Nothing new was downloaded.")


@click.command()
def refresh() -> None:
    """The nightly job: fetch, then build bronze and silver."""
    folder = _real_folder()

    from ride_pipeline.defs.instance import open_instance
    from ride_pipeline.defs.refresh import run_refresh
    from ride_pipeline.sources.ingest.outcome import counted

    with open_instance(folder) as instance:
        night = run_refresh(instance, folder)
    click.echo(f"Downloaded {counted(night.downloaded, 'file')}, and built {counted(night.built, 'partition')}.")


def _real_folder() -> DataFolder:
    from ride_pipeline.sources.http.client import refuse_made_up

    refuse_made_up(folder := data_folder())
    return folder
