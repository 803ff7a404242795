"""`ride study`."""

import json

import click

from ride_pipeline.cli.options import (
    built_tier,
    data_folder,
    json_option,
    run_asset,
    scheduler_option,
    set_option,
    tier_option,
)
from ride_pipeline.cli.output import print_json, print_table
from ride_pipeline.cli.scores import print_heading
from ride_pipeline.studies.registry import STUDIES


@click.command(epilog=f"NAME is one of {', '.join(STUDIES)}.")
@click.argument("name")
@tier_option
@set_option
@scheduler_option
@json_option
def study(name: str, tier: str, changes: tuple[str, ...], scheduler: str | None, as_json: bool) -> None:
    """Run a paper's own experiment, in its own metrics."""
    from ride_pipeline.benchmark.settings import parse_changes
    from ride_pipeline.studies.results import find_study, read_study

    folder, settings = data_folder(filled=True), parse_changes(changes)
    built_tier(folder, tier)  # mistakes come before Dagster loads
    find_study(name, settings)

    from ride_pipeline.defs.studies import STUDY_ASSETS

    run_asset(folder, STUDY_ASSETS[name], tier, {"settings": settings, "scheduler": scheduler})
    result = read_study(folder, name, tier)
    assert result is not None
    tables = result.findings.tables
    if as_json:
        rows = {title: json.loads(t.to_json(orient="records", date_format="iso")) for title, t in tables.items()}
        print_json(
            result.model_dump(mode="json", exclude={"table_files", "data_files", "provenance"}) | {"tables": rows}
        )
        return
    print_heading(tier, result.fingerprint, result.caveats, f"the study {name}")
    for title, table in tables.items():
        click.echo(f"{title}\n")
        numbers = table.select_dtypes("float").fillna(0)
        decimals = next((places for places in (1, 2) if numbers.round(places).equals(numbers)), 3)
        print_table((row.values() for row in table.to_dict("records")), list(table.columns), decimals)
        click.echo()
    click.echo("\n".join(result.notes))
