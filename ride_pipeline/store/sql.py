"""Running SQL on the tables. Queries name them as analysts do, such as `silver.events`."""

import glob
import tempfile
import uuid
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from ride_pipeline.store.files import file_version
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.shipped import SQL

if TYPE_CHECKING:
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection


def query(name: str) -> str:
    """Read the query in `sql/<name>`, such as `silver/events.sql`. It ends in a newline, so it can be wrapped."""
    return (SQL / name).read_text(encoding="utf-8").rstrip().removesuffix(";") + "\n"


def literal(text: str | Path) -> str:
    """Quote text as a SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def exact(path: Path) -> str:
    """Escape a path for DuckDB's readers, which would otherwise take `[`, `?` and `*` in it as a pattern."""
    return glob.escape(str(path))


def scan(paths: Iterable[Path], *, by_name: bool = False) -> str:
    """Make a table expression for Parquet files, in their order. With `by_name`, their columns may differ."""
    files = ", ".join(literal(exact(path)) for path in paths)
    return f"read_parquet([{files}], hive_partitioning = false, union_by_name = {by_name})"


def no_rows(table: Table) -> str:
    return f"select {', '.join(f'null::{c.type} as {identifier(c.name)}' for c in table.columns)} limit 0"


def typed(table: Table, select: str) -> str:
    """Make a query for just the table's columns of another, in their order and types."""
    columns = ", ".join(f"{identifier(c.name)}::{c.type} as {identifier(c.name)}" for c in table.columns)
    return f"select {columns} from ({select})"


def arrow_schema(db: Connection, table: Table) -> "pa.Schema":
    return db.sql(no_rows(table)).to_arrow_table().schema


def connect(folder: DataFolder, scratch: Path | None = None, among: int = 1) -> Connection:
    """Open an in-memory database that spills to disk past the folder's memory setting.

    It takes its share of the threads, when it works `among` so many at once.
    """
    spill = (scratch or Path(tempfile.gettempdir())) / f"ride-spill-{uuid.uuid4().hex}"
    # The others hide its waits for the disk, and each idle thread would have DuckDB trim the whole process's heap.
    share = {"threads": max(1, _all_threads() // among), "async_threads": 0} if among > 1 else {}
    db = duckdb.connect(
        config={
            "memory_limit": f"{folder.settings.sql_memory_mb}MB",
            "temp_directory": str(spill),
            "autoinstall_known_extensions": False,
            **share,
        }
    )
    return _without_progress_bar(db)


@cache
def _all_threads() -> int:
    """DuckDB's own count, which heeds a container's limits."""
    with duckdb.connect() as db:
        return int(db.execute("select current_setting('threads')").fetchall()[0][0])


def cursor(db: Connection) -> Connection:
    """Open a connection to the same database, for another thread. It does not see what was registered."""
    return _without_progress_bar(db.cursor())


def _without_progress_bar(db: Connection) -> Connection:
    db.execute("set enable_progress_bar = false").fetchall()  # it would write to standard output
    return db


def store(db: Connection, table: str, name: str, **parameters: object) -> None:
    """Keep the result of the query in `sql/<name>` as a table of the database."""
    db.execute(f"create table {table} as {query(name)}", parameters).fetchall()


def on_rows(db: Connection, name: str, parameters: object = None, **tables: "pa.Table") -> "pa.Table":
    """Return the result of the query in `sql/<name>`, which sees these Arrow tables too."""
    for table, rows in tables.items():
        db.register(table, rows)
    found = db.sql(query(name), params=parameters).to_arrow_table()
    for table in tables:
        db.unregister(table)
    return found


def define(db: Connection, table: Table, select: str) -> None:
    """Create a view with the table's name on a query."""
    db.execute(f"create schema if not exists {table.layer}").fetchall()
    db.execute(f"create or replace view {table.key} as {select}").fetchall()


def published(folder: DataFolder, table: Table, partitions: Sequence[str] | None = None) -> str:
    """Make a query for the table's published partitions, or for some of them. There may be none."""
    files = [folder.file(table, key) for key in folder.partitions(table) if partitions is None or key in partitions]
    if not files:
        return no_rows(table)
    return padded(table, f"from {scan(files, by_name=True)}") if lack_columns(table, files) else f"from {scan(files)}"


def lack_columns(table: Table, files: Iterable[Path]) -> bool:
    """Tell whether any of the files was written before a column was added to the table."""
    try:
        return any(set(table.names) - _column_names(file, file_version(file)) for file in files)
    except (OSError, ValueError):  # a damaged file, which DuckDB reports by name
        return False


@lru_cache(maxsize=1 << 12)  # the catalog asks of every file after each step
def _column_names(file: Path, _version: object) -> frozenset[str]:
    import pyarrow.parquet as pq  # slow to import

    return frozenset(pq.read_schema(file).names)


def padded(table: Table, select: str) -> str:
    """Extend a query to all of the table's columns, in their order. Those that it lacks are null."""
    return f"from (({no_rows(table)}) union all by name ({select}))"


def expose(db: Connection, folder: DataFolder, table: Table, partitions: Sequence[str] | None = None) -> None:
    """Create a view with the table's name on its published partitions, or on some of them."""
    define(db, table, published(folder, table, partitions))


def reading(folder: DataFolder, *tables: Table, partitions: Sequence[str] | None = None) -> Connection:
    """Open a database in which these tables are exposed."""
    db = connect(folder)
    for table in tables:
        expose(db, folder, table, partitions)
    return db
