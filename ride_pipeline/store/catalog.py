"""`ride.duckdb`: a view on each table's Parquet files, with its columns' descriptions.

Clients from DuckDB 1.1 on open it, so the queries in `sql/views/` and `sql/macros/` avoid `if()`, lambdas and maps.
"""

import json
import logging
import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import duckdb

from ride_pipeline.store import sql
from ride_pipeline.store.files import file_digest, rename_in, value_digest, write_text, written_aside
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.store.schema import By, Table
from ride_pipeline.store.shipped import SQL
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS

# Each table's folder has a file of no rows, so that its view works, unchanged, before and after the first partition.
_NO_ROWS = "_empty"
POINT_TOTALS = "views/internal/point_totals.sql"

log = logging.getLogger(__name__)


def open_catalog(folder: DataFolder, *, comments: bool = True) -> sql.Connection:
    """Open the catalog's views in memory. This takes no lock, whoever has `ride.duckdb` open.

    Without `comments` on the views and their columns, it takes half the time.
    """
    if months := months_without_trips(folder):
        log.warning(
            "%d of the months are from an earlier release, and not yet in silver.trips and silver.stop_visits. Until "
            "`ride build` has run, the older views count only the benchmark's trains, by their earlier definitions.",
            len(months),
        )
    db = sql.connect(folder)
    db.execute(f"begin; {_definition(folder, comments)}; commit").fetchall()
    return db


def update_catalog(folder: DataFolder) -> None:
    """Replace `ride.duckdb` if its views have changed, as they do when the folder moves."""
    with folder.lock():
        record = folder.state / "catalog.json"
        last = json.loads(record.read_text()) if record.exists() else {}
        whole = folder.catalog.exists() and all(folder.file(table, _NO_ROWS).exists() for table in TABLES)
        if not whole or last.get("views") != _digest(folder):
            _replace(folder, record, last)


def _digest(folder: DataFolder) -> str:
    return value_digest([_definition(folder), *map(sql.no_rows, TABLES)])


def _replace(folder: DataFolder, record: Path, last: dict[str, str]) -> None:
    with folder.scratch() as scratch, sql.connect(folder, scratch) as db:
        for table in TABLES:
            _write_empty_file(db, folder, table)
        if folder.catalog.exists() and last.get("views") == _digest(folder):
            return
        if _open_for_writing(folder.catalog):
            # Its client would go on to write a log under the new file's name.
            log.warning("%s is open for writing, so its views stay as they are until the next build.", folder.catalog)
            return
        fresh = scratch / "catalog.duckdb"
        db.execute(f"attach {sql.literal(fresh)} as ride (storage_version 'v1.0.0'); use ride").fetchall()
        db.execute(f"begin; {_definition(folder)}; commit; use memory; detach ride").fetchall()
        if folder.catalog.exists() and (
            _wal_of(folder.catalog).exists() or file_digest(folder.catalog) != last.get("file")
        ):
            _back_up(folder.catalog)
        digest = file_digest(fresh)
        rename_in(fresh, folder.catalog)
        write_text(record, json.dumps({"views": _digest(folder), "file": digest}))


def months_without_trips(folder: DataFolder) -> list[str]:
    """List the months that an earlier release built, which lack the analysts' tables until the next build."""
    return sorted(set(folder.partitions(EVENTS)) - set(folder.partitions(TRIPS)))


def _definition(folder: DataFolder, comments: bool = True) -> str:
    def create(views: list[tuple[str, Table, str]]) -> Iterator[str]:
        for name, table, select in views:
            yield f"create view {name} as {select}"
            yield from _comments(name, table) if comments else ()

    tables = [(table.key, table, _select(folder, table)) for table in TABLES]
    upgraded = not months_without_trips(folder)
    views: list[tuple[str, Table, str]] = [(view.key, view, _view_query(view, upgraded)) for view in VIEWS]
    # `show tables` lists only the schema main.
    views += [(f"main.{table.name}", table, f"from {table.key}") for table in (TRIPS, STOP_VISITS, *VIEWS)]
    statements = [f"create schema {layer}" for layer in dict.fromkeys(table.layer for table in [*TABLES, *VIEWS])]
    statements += [sql.query("macros/spelling.sql"), sql.query("macros/punctuality.sql")]
    statements += [*create(tables), point_totals_view(), *create(views), sql.query("macros/station.sql")]
    return ";\n".join(statements)


def point_totals_view(select: str | None = None) -> str:
    """Make the statements that define what the views of stations count from: by this query, or else by its own."""
    view = f"create or replace view internal.point_totals as {select or sql.query(POINT_TOTALS)}"
    return f"create schema if not exists internal; {view}"


def _view_query(view: Table, upgraded: bool) -> str:
    """Read a view's query. Until every month has trips, figures of the benchmark's trains are better than none."""
    earlier = f"views/before_trips/{view.name}.sql"
    if not upgraded and (SQL / earlier).exists():
        return sql.padded(view, sql.query(earlier))
    query = sql.query(f"views/{view.name}.sql")
    if not upgraded and view.name == "link_traffic":
        return query.replace("silver.link_days", f"({sql.query('views/before_trips/link_days.sql')})")
    return query


def _comments(name: str, table: Table) -> list[str]:
    """Make the statements that put a table's descriptions on the view of this name."""
    texts = {column.name: column.description for column in table.columns}
    texts |= {"tier": "The tier's name"} if table.by == By.TIER else {}
    return [
        f"comment on view {name} is {sql.literal(table.description)}",
        *(f"comment on column {name}.{sql.identifier(c)} is {sql.literal(text)}" for c, text in texts.items()),
    ]


def _select(folder: DataFolder, table: Table) -> str:
    directory = folder.root / table.path
    files = list(directory.glob("[!.]*.parquet"))
    by_tier = table.by == By.TIER
    if not files:
        return f"select {'null::varchar as tier,' * by_tier} * from ({sql.no_rows(table)})"
    older = sql.lack_columns(table, files)
    pattern = sql.literal(sql.exact(directory) + os.sep + "[!.]*.parquet")
    rows = f"from read_parquet({pattern}, hive_partitioning = false, union_by_name = {older}, filename = {by_tier})"
    rows = sql.padded(table, rows) if older else rows
    return f"select parse_filename(filename, true) as tier, * exclude (filename) {rows}" if by_tier else rows


def _write_empty_file(db: sql.Connection, folder: DataFolder, table: Table) -> None:
    path = folder.file(table, _NO_ROWS)
    if not path.exists() or db.sql(f"from {sql.scan([path])}").columns != table.names:
        with written_aside(path) as aside:
            db.execute(f"copy ({sql.no_rows(table)}) to {sql.literal(aside)} (format parquet)").fetchall()


def _wal_of(catalog: Path) -> Path:
    return catalog.with_name(f"{catalog.name}.wal")


def _open_for_writing(catalog: Path) -> bool:
    try:
        duckdb.connect(catalog, read_only=True).close()
    except duckdb.ConnectionException:  # by this very process
        return True
    except duckdb.Error as error:
        return "lock" in str(error) or "used by another process" in str(error)
    return False


def _back_up(catalog: Path) -> None:
    kept = catalog.with_name(f"ride-saved-{datetime.now():%Y%m%d-%H%M%S-%f}.duckdb")
    if _wal_of(catalog).exists():
        _wal_of(catalog).rename(_wal_of(kept))
    catalog.rename(kept)
    log.warning("Someone saved things in %s. That file is kept as %s.", catalog.name, kept)
