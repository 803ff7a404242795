"""Commands that only look at the data folder."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import csv_option, data_folder, json_option
from ride_pipeline.cli.output import print_csv, print_json, print_table
from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    from ride_pipeline.pipeline.status import Partition

SHOWN_ROWS = 200


@click.command()
@click.argument("query", required=False)
@csv_option
def sql(query: str | None, as_csv: bool) -> None:
    """Query the tables. With no QUERY, list them and their columns."""
    import duckdb

    from ride_pipeline.store.catalog import open_catalog
    from ride_pipeline.store.registry import TABLES, VIEWS
    from ride_pipeline.store.sql import query as stored_query

    if query is None and not as_csv:
        for table in (*TABLES, *VIEWS):
            columns = ", ".join(f"{column.name} {column.type}" for column in table.columns)
            click.echo(f"{table.key}: {table.description}")
            click.echo(click.wrap_text(columns, 110, initial_indent="    ", subsequent_indent="    ") + "\n")
        return
    folder = data_folder()
    if not folder.exists:
        click.echo(f"Warning: {folder.root} has no data yet, so every table is empty.", err=True)
    try:
        with open_catalog(folder) as db:
            rows = db.sql(stored_query("views/columns.sql") if query is None else query)
            if rows is None:
                click.echo("Warning: that gave no rows, and `ride sql` keeps nothing that a statement makes.", err=True)
            elif as_csv:
                print_csv(rows)
            else:
                rows.show(max_rows=SHOWN_ROWS, max_width=None if sys.stdout.isatty() else 10_000)
    except duckdb.Error as error:
        raise RideError("\n".join(filter(None, str(error).splitlines()[:2]))) from None


@click.command()
@json_option
def status(as_json: bool) -> None:
    """What is there, what is stale, which checks fail and what to run next.

    It exits with 1 when data is late or a check fails.
    """
    from ride_pipeline.pipeline.status import status

    found = status(data_folder())
    if as_json:
        print_json(found.summary())
    else:
        click.echo(f"{found.folder}{' (made-up data)' * found.made_up}\n")
        tables = sorted((p for p in found.partitions if not p.table.startswith("gold.")), key=_by_layer)
        if tables:
            rows = (_table_row(name, list(parts)) for name, parts in groupby(tables, key=lambda p: p.table))
            print_table(rows, ["table", "months", "rows", "state"])
        else:
            click.echo("There is no data yet.")
        sections: dict[str, Sequence[object]] = {
            "Sources": found.freshness if found.raw_files else [],
            "Tiers": [f"{name}: {state}" for name, state in found.tiers.items()],
            "Warnings": found.warnings,
            "Failing checks": found.failures,
            "Next": found.next,
        }
        for title, lines in sections.items():
            if lines:
                click.echo("\n  ".join([f"\n{title}", *map(str, lines)]))
    if not found.healthy:
        raise SystemExit(1)


def _by_layer(partition: Partition) -> tuple[int, str]:
    return ["raw", "bronze", "silver"].index(partition.table.partition(".")[0]), partition.table


def _table_row(name: str, partitions: list[Partition]) -> tuple[str, str, int, str]:
    keys = [p.partition for p in partitions if p.partition != "all"]
    months = f"{keys[0]} to {keys[-1]} ({len(keys)})" if len(keys) > 1 else "".join(keys)
    states = Counter(p.state for p in partitions)
    state = ", ".join(f"{count} {state}" if len(states) > 1 else state for state, count in states.items())
    return name, months, sum(p.rows or 0 for p in partitions), state
