"""`ride report`."""

from pathlib import Path

import click

from ride_pipeline.cli.options import data_folder, only_built_tier, run_asset


@click.command()
@click.option("--tier", metavar="T", help="Default: the only built tier, or the data alone if none is built.")
@click.option("--out", metavar="FILE", type=Path, help="Default: report-T.html in the data folder.")
def report(tier: str | None, out: Path | None) -> None:
    """Write one self-contained HTML page about the data and the benchmark."""
    from ride_pipeline.gold.tier.reader import BuiltTier
    from ride_pipeline.report.paths import report_path

    folder = data_folder(filled=True)
    if tier is None:
        tier = only_built_tier(folder)
    if tier is not None:
        BuiltTier(folder, tier)  # mistakes come before Dagster loads
    path = report_path(folder, tier, out)
    click.echo(f"Writing the report on {f'tier {tier}' if tier else 'the data'}.", err=True)

    from ride_pipeline.defs.report import report_asset

    run_asset(folder, report_asset, None, {"tier": tier, "out": str(path)})
    click.echo(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
