"""Small results of queries on a month, kept until its files change. So a new day does not read the years again."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store import sql
from ride_pipeline.store.files import value_digest, written_aside
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import partition_digest
from ride_pipeline.store.schema import Table

NO_MONTH = "1970-01"  # its summary has the columns, and no rows


def monthly_summaries(
    folder: DataFolder,
    name: str,
    statements: str,
    tables: Sequence[Table],
    parameters: Mapping[str, Any] | None = None,
    anew: bool = False,
) -> pa.Table:
    """Return the rows of a `summary` for each month of the first of the tables. Each sees its month of them all."""

    def of_month(month: str) -> pa.Table:
        reads = {table: [month] for table in tables}
        return summary(folder, f"{name}/{month}", statements, reads, parameters, anew)

    return pa.concat_tables(in_threads(of_month, folder.partitions(tables[0]) or [NO_MONTH]))


def summary(
    folder: DataFolder,
    name: str,
    statements: str,
    reads: Mapping[Table, Sequence[str]],
    parameters: Mapping[str, Any] | None = None,
    anew: bool = False,
) -> pa.Table:
    """Return the result of the last of the `statements`, which see these partitions of the tables that it `reads`.

    It is cached under `name`, such as `point-names/2025-03`, in place of an earlier version.
    """

    def version() -> str:
        files = [(table, key) for table, keys in reads.items() for key in keys if folder.file(table, key).exists()]
        return value_digest([statements, parameters, [partition_digest(folder, *file) for file in files]])[:16]

    directory = folder.state / "cache" / "summaries" / name
    cached = directory / f"{version()}.parquet"
    if not anew:
        with suppress(OSError, pa.ArrowInvalid):
            return pq.ParquetFile(cached).read()
    with sql.connect(folder) as db:
        for table, keys in reads.items():
            sql.expose(db, folder, table, keys)
        rows = db.sql(statements, params=parameters).to_arrow_table()
    if cached.stem == version():  # else a build replaced a file meanwhile
        with suppress(OSError):  # the folder may be read-only
            with written_aside(cached) as aside:
                pq.write_table(rows, aside)
            for earlier in set(directory.glob("[!.]*")) - {cached}:
                earlier.unlink()
    return rows
