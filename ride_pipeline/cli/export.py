"""`ride export`."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import RideError

log = logging.getLogger(__name__)


@click.command()
@click.argument("target", metavar="DIR", type=Path)
@click.option("--tier", metavar="T", help="Export this tier's gold too.")
@click.option("--datasets", metavar="A,B", help="Only some of core, tabular, sequential, gnn and graph_event.")
@click.option("--network", is_flag=True, help="Export only the network, as GeoJSON and GeoParquet, for QGIS.")
def export(target: Path, tier: str | None, datasets: str | None, network: bool) -> None:
    """Write silver, and a tier's gold, in the RIDE authors' layout."""
    from ride_pipeline.gold.tier.reader import BuiltTier
    from ride_pipeline.pipeline.plan import Scope, outdated
    from ride_pipeline.release.gold import export_gold
    from ride_pipeline.release.silver import export_silver
    from ride_pipeline.store.folder import DataFolder
    from ride_pipeline.store.tables.network import NODE_LINKS

    folder, chosen = data_folder(filled=True), _datasets(datasets, tier)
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
    built = BuiltTier(folder, tier) if tier else None
    if outdated(folder, Scope(tier)):
        log.warning("Some tables are out of date, and are exported as they are. `ride build` updates them.")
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
