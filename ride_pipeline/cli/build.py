"""Commands that bring data in and build on it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder, tell_if_the_papers
from ride_pipeline.errors import RideError
from ride_pipeline.runtime.memory import keep_freed_memory

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
@click.option("--replace", is_flag=True, help="Take a file even if it halves a day, or seems another railway's.")
@click.option(
    "--encoding", metavar="NAME", help="The code page of files that are not Unicode, such as cp1250 or shift_jis."
)
def ingest(paths: tuple[Path, ...], replace: bool, encoding: str | None) -> None:
    """Take local files or folders into raw. Each is recognized by its content."""
    keep_freed_memory()
    ingest_and_tell(data_folder(), paths, replace, encoding)


def ingest_and_tell(
    folder: DataFolder, paths: tuple[Path, ...], replace: bool = False, encoding: str | None = None
) -> None:
    from ride_pipeline.sources.ingest import ingest

    results = ingest(folder, paths, replace=replace, encoding=encoding)
    for result in results:
        if not result.failed:
            click.echo(result)
    if refused := [str(result) for result in results if result.failed]:
        raise RideError("\n".join(refused))


@click.command()
@click.option("--tier", metavar="T", help="Build this tier's gold too.")
@click.option("--months", metavar="A..B", help="Of the monthly tables, only these months, like 2025-01..2025-03.")
@click.option("--force", is_flag=True, help="Rebuild also what is up to date: everything, or only those months.")
def build(tier: str | None, months: str | None, force: bool) -> None:
    """Bring bronze and silver up to date, and a tier's gold."""
    keep_freed_memory()
    if build_and_tell(folder := data_folder(filled=True), tier, months, force) and tier is not None:
        tell_if_the_papers(folder, tier)


def build_and_tell(folder: DataFolder, tier: str | None = None, months: str | None = None, force: bool = False) -> bool:
    """Build, and return whether there was anything to do."""
    from ride_pipeline.quality.validation import loaded_aside

    with loaded_aside():
        from ride_pipeline.pipeline.alerts import send_alerts
        from ride_pipeline.pipeline.missing import require_months, require_tier, require_tier_built, require_trains
        from ride_pipeline.pipeline.plan import Attempts, Scope, next_run
        from ride_pipeline.runtime.text import counted
        from ride_pipeline.sources.gtfs.recorded_days import cut_recording
        from ride_pipeline.sources.infrabel.calendar import parse_months
        from ride_pipeline.store.catalog import update_catalog

        cut_recording(folder)
        scope = Scope(tier, None if months is None else require_months(folder, parse_months(months)), force)
        if tier is not None:
            require_tier(folder, tier)
        require_trains(folder)
        summary = f"Nothing to do: {'everything is' if months is None else 'those months are'} up to date."
        try:
            if work := next_run(folder, scope, Attempts()):  # Dagster takes seconds to load, so only if there is some
                from ride_pipeline.defs.instance import open_instance
                from ride_pipeline.defs.launch import Launcher

                with open_instance(folder) as instance:
                    (launcher := Launcher(instance, folder)).build(scope)
                if launcher.errors:
                    raise RideError("\n".join(launcher.errors))
                summary = f"Built {counted(launcher.built, 'partition')}."
                if launcher.checked:
                    summary += f" Checked {launcher.checked:,} that needed no rebuild."
            update_catalog(folder)
            if tier is not None:
                require_tier_built(folder, tier)
        finally:
            send_alerts(folder)
    click.echo(summary)
    return bool(work)
