"""`ride sql`."""

from __future__ import annotations

import re
import sys

import click

from ride_pipeline.cli.options import csv_option, data_folder
from ride_pipeline.cli.output import print_csv
from ride_pipeline.errors import RideError

SHOWN_ROWS = 200
_READS_COMMENTS = re.compile(r"duckdb_|information_schema|pg_|describe|description", re.IGNORECASE)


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
    query = stored_query("views/columns.sql") if query is None else query
    try:
        with open_catalog(folder, comments=bool(_READS_COMMENTS.search(query))) as db:
            rows = db.sql(query)
            if rows is None:
                click.echo("Warning: that gave no rows, and `ride sql` keeps nothing that a statement makes.", err=True)
            elif as_csv:
                print_csv(rows)
            else:
                rows.show(max_rows=SHOWN_ROWS, max_width=None if sys.stdout.isatty() else 10_000)
    except duckdb.Error as error:
        raise RideError("\n".join(filter(None, str(error).splitlines()[:2]))) from None
