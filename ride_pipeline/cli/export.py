"""`ride export`."""

from __future__ import annotations

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import counted, first_few

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder

log = logging.getLogger(__name__)


@click.command()
@click.argument("target", metavar="DIR", type=Path)
@click.option("--tier", metavar="T", help="Export this tier's gold too.")
@click.option("--datasets", metavar="A,B", help="Only some of core, tabular, sequential, gnn and graph_event.")
@click.option("--network", is_flag=True, help="Export only the network, as GeoJSON and GeoParquet, for QGIS.")
@click.option("--tides", is_flag=True, help="Export the trains as TIDES, with a GTFS stops.txt.")
@click.option(
    "--stops", metavar="FILE", type=Path, help="With --tides: use the station ids of this stops.txt or GTFS zip."
)
def export(
    target: Path, tier: str | None, datasets: str | None, network: bool, tides: bool, stops: Path | None
) -> None:
    """Write silver, and a tier's gold, in the RIDE authors' layout; or the trains as TIDES."""
    from ride_pipeline.pipeline.plan import Scope, outdated
    from ride_pipeline.store.folder import DataFolder
    from ride_pipeline.store.tables.network import NODE_LINKS

    if stops and not tides:
        raise RideError("--stops needs --tides.")
    if tides and (tier or datasets is not None or network):
        raise RideError("--tides cannot be combined with --tier, --datasets or --network. Export each by itself.")
    folder, chosen = data_folder(filled=True), [] if tides else _datasets(datasets, tier)
    if target.is_file() or DataFolder(target).exists:
        raise RideError(f"{target} is {'a file' if target.is_file() else 'a data folder'}. Export to another folder.")
    if not folder.partitions(NODE_LINKS):
        raise RideError("Silver has not been built. Run `ride build`.")
    if network:
        from ride_pipeline.release.network import export_network

        for name in ("network.geojson", "network.parquet"):
            export_network(folder, target / name)
        click.echo(f"Exported the network to {target}.")
        return
    if outdated(folder, Scope(tier)):
        log.warning("Some tables are out of date, and are exported as they are. `ride build` updates them.")
    if tides:
        _export_tides(folder, target, stops)
    else:
        _export_release(folder, target, tier, chosen)


def _export_tides(folder: DataFolder, target: Path, stops: Path | None) -> None:
    import duckdb

    from ride_pipeline.cli.output import write_csv
    from ride_pipeline.export.tides import export_tides

    exported, listing = export_tides(folder, target, stops), target / "station_matches.csv"
    click.echo(f"Exported {counted(exported.visits, 'stop visit')} of {counted(exported.trips, 'trip')} to {target}.")
    if exported.matches is None:
        listing.unlink(missing_ok=True)  # that of an earlier export
        return
    with duckdb.connect() as db:
        write_csv(matches := db.from_arrow(exported.matches), listing)

        def names(column: str, condition: str) -> list[str]:
            return [repr(name) for (name,) in matches.filter(condition).select(column).fetchall()]

        matched = names("op_name", "op_id is not null and timetable_id is not null")
        click.echo(
            f"Matched {counted(len(matched), 'station')} to those of {stops}. {listing} lists all, matched or not."
        )
        if ours := names("op_name", "timetable_id is null and visits > 0"):
            click.echo(f"Not matched, so exported under their own ids: {first_few(ours, 10)}.")
        if theirs := names("timetable_name", "op_id is null"):
            click.echo(f"Only in the timetable: {first_few(theirs, 10)}.")


def _export_release(folder: DataFolder, target: Path, tier: str | None, chosen: list[str]) -> None:
    from ride_pipeline.gold.tier.reader import BuiltTier
    from ride_pipeline.release.gold import export_gold
    from ride_pipeline.release.silver import export_silver

    built = BuiltTier(folder, tier) if tier else None
    with ThreadPoolExecutor(1) as thread:  # reading the tier keeps only one core busy
        silver = thread.submit(export_silver, folder, target)
        if built:
            for dataset in chosen:
                export_gold(built, target, dataset)
    silver.result()
    click.echo(f"Exported {', '.join(['silver', *chosen])} to {target}.")


def _datasets(option: str | None, tier: str | None) -> list[str]:
    from ride_pipeline.release.gold import DATASETS

    if option is not None:
        chosen = [name.strip().replace("-", "_") for name in option.split(",")]
        chosen = list(dict.fromkeys("gnn" if name == "graph" else name for name in chosen))
        if unknown := [name for name in chosen if name not in DATASETS]:
            raise RideError(f"There is no dataset {unknown[0]!r}. The datasets are {', '.join(DATASETS)}.")
        if not tier:
            raise RideError("--datasets needs --tier.")
        return chosen
    return list(DATASETS) if tier else []
