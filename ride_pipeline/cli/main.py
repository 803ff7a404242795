"""The entry point: the list of commands, logging, and plain errors."""

import gc
import logging
import sys
from pathlib import Path
from typing import Any

import click

from ride_pipeline.cli import (
    build,
    checks,
    compare,
    demo,
    export,
    features,
    fetch,
    live,
    predict,
    protocol,
    query,
    report,
    reproduce,
    status,
    study,
    train,
    ui,
)
from ride_pipeline.errors import plain_message, raise_if_interrupt
from ride_pipeline.runtime.memory import tune_memory


class Ride(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            raise_if_interrupt(error)
            if message := plain_message(error):
                raise click.ClickException(message) from None
            raise
        except BaseException as error:
            if type(error).__name__ == "DagsterExecutionInterruptedError":  # what Ctrl+C becomes within a run
                raise click.Abort from None
            raise


class _Messages(logging.Handler):
    """Log lines on standard error, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        tqdm.write("Warning: " * (record.levelno == logging.WARNING) + record.getMessage(), sys.stderr)


@click.group(cls=Ride, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option("--data", type=Path, metavar="DIR", help="The data folder. Default: RIDE_DATA, or else ./data.")
@click.version_option(package_name="ride-pipeline")
@click.pass_context
def ride(context: click.Context, data: Path | None) -> None:
    """Train delay data and prediction for Belgium's railway or any other. To see it work, run `ride demo`."""
    context.obj = data
    log = logging.getLogger("ride_pipeline")
    log.setLevel(logging.INFO)
    log.handlers[:] = [_Messages()]
    log.propagate = False


for command in (
    demo.demo,
    build.ingest,
    fetch.fetch,
    build.build,
    fetch.refresh,
    reproduce.reproduce,
    train.train,
    protocol.tune,
    protocol.ablate,
    compare.evaluate,
    compare.leaderboard,
    predict.predict,
    live.live,
    live.promote,
    features.features,
    study.study,
    report.report,
    export.export,
    query.sql,
    status.status,
    checks.checks,
    ui.ui,
):
    ride.add_command(command)


def main() -> None:
    tune_memory()
    try:
        ride()
    finally:
        gc.freeze()  # the libraries' objects need not be collected one by one at exit
