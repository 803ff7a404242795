"""Commands that download."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import RideError, describe_error, raise_if_interrupt
from ride_pipeline.runtime.text import counted

if TYPE_CHECKING:
    from ride_pipeline.defs.launch import Launcher


@click.command()
@click.option("--months", metavar="A..B", help="Like 2025-01..2025-03. Default: from the earliest in the folder on.")
def fetch(months: str | None) -> None:
    """Download what is missing: the weather and, for Infrabel, its monthly and daily files and its network."""
    from ride_pipeline.sources.infrabel.calendar import parse_months

    if months is not None:
        parse_months(months)  # a mistake is told before Dagster loads
    with _launcher() as launcher:
        launcher.fetch(months)
        if launcher.downloaded:
            click.echo(f"Downloaded {counted(launcher.downloaded, 'file')}. Next, run `ride build`.")
        elif not launcher.errors:
            click.echo("Nothing new was downloaded.")


@click.command()
def refresh() -> None:
    """The nightly job: fetch, then build bronze and silver."""
    with _launcher(nightly=True) as launcher:
        launcher.refresh()
        files, partitions = counted(launcher.downloaded, "file"), counted(launcher.built, "partition")
        click.echo(f"Downloaded {files}, and built {partitions}.")


@contextmanager
def _launcher(*, nightly: bool = False) -> Iterator[Launcher]:
    """Yield a launcher of Dagster runs. After the block, alerts are sent, and the command fails if any run did."""
    from ride_pipeline.sources.http.client import refuse_made_up

    refuse_made_up(folder := data_folder())

    from ride_pipeline.defs.instance import open_instance
    from ride_pipeline.defs.launch import Launcher
    from ride_pipeline.pipeline.alerts import send_alerts
    from ride_pipeline.pipeline.failures import REFRESH, record_failure, recorded_failures

    try:
        with open_instance(folder) as instance:
            if REFRESH in recorded_failures(folder):  # the last one was killed, and so may this one be
                send_alerts(folder)
            yield (launcher := Launcher(instance, folder))
    except Exception as error:
        raise_if_interrupt(error)
        if nightly:  # no step has recorded it, as when Dagster's storage is down
            with suppress(OSError):
                record_failure(folder, REFRESH, [describe_error(error)])
        raise
    finally:
        send_alerts(folder)
    if launcher.errors:
        raise RideError("\n".join(launcher.errors))
