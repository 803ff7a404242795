"""Commands that bring data in and build on it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
@click.option("--replace", is_flag=True, help="Take a file even if it leaves a day with under half its rows.")
def ingest(paths: tuple[Path, ...], replace: bool) -> None:
    """Take local files or folders into raw. Each is recognized by its content."""
    from ride_pipeline.sources.ingest import ingest

    results = ingest(data_folder(), paths, replace=replace)
    for result in results:
        if not result.failed:
            click.echo(result)
    if refused := [str(result) for result in results if result.failed]:
        raise RideError("\n".join(refused))


@click.command()
@click.option("--tier", metavar="T", help="Build this tier's gold too.")
def build(tier: str | None) -> None:
    """Bring bronze and silver up to date, and a tier's gold."""
    build_and_tell(data_folder(filled=True), tier)


def build_and_tell(folder: DataFolder, tier: str | None = None) -> None:
    from ride_pipeline.quality.validation import loaded_aside

    built: list[str] = []
    with loaded_aside():
        from ride_pipeline.pipeline.build import outdated
        from ride_pipeline.store.catalog import update_catalog

        if any(outdated(folder, tier)):  # Dagster takes seconds to load, so only if there is work
            from ride_pipeline.defs.build import build
            from ride_pipeline.defs.instance import open_instance

            with open_instance(folder) as instance:
                result = build(instance, folder, tier)
            if result.errors:
                raise RideError("\n".join(result.errors))
            built = result.built
    update_catalog(folder)
    click.echo(
        f"Built {len(built)} partition{'s' * (len(built) > 1)}."
        if built
        else "Nothing to do: everything is up to date."
    )
