"""A partition that is being written aside. Readers see none of it until it is published."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.parquet import ROW_GROUP, parquet_writer, still_encoded
from ride_pipeline.store.schema import Table

log = logging.getLogger(__name__)


class Draft:
    """The files that a step writes, and the database that it queries.

    In `db`, the step's upstream tables and its own stand under their names: this partition of those that are
    partitioned like the step, and all of the others. A table of its own is the published one until it is
    written, and the new one after that. The checks run in the same `db`.
    """

    def __init__(self, folder: DataFolder, partition: str, scratch: Path, forced: bool = False, among: int = 1) -> None:
        self.folder = folder
        self.partition = partition
        self.scratch = scratch
        self.forced = forced  # then a step trusts nothing that it found before
        self.db = sql.connect(folder, scratch, among)
        self.files: dict[Table, Path] = {}
        self.warnings: list[str] = []

    def write(self, table: Table, select: str, parameters: Mapping[str, Any] | None = None) -> None:
        """Write a query's rows. It must give exactly the documented columns."""
        found = self.db.execute(f"describe {select}", parameters).fetchall()
        _require_columns(table, [name for name, *_ in found])
        target = sql.literal(self._path(table))
        self.db.execute(
            f"copy ({sql.typed(table, select)}) to {target} (format parquet, compression zstd, compression_level 1)",
            parameters,
        ).fetchall()
        self._written(table)

    def write_batches(self, table: Table, batches: Iterable[pa.Table]) -> None:
        """Write Arrow tables one after another, so that only one is in memory."""
        _write_batches(self._path(table), table, sql.arrow_schema(self.db, table), batches)
        self._written(table)

    @contextmanager
    def writing(self, table: Table, batches: Iterable[pa.Table]) -> Iterator[None]:
        """Like `write_batches`, but on a thread during the block, since Arrow's writer keeps only one core busy."""
        with ThreadPoolExecutor(1) as thread:
            written = thread.submit(_write_batches, self._path(table), table, sql.arrow_schema(self.db, table), batches)
            yield
        written.result()
        self._written(table)

    def adopt(self, table: Table, path: Path) -> None:
        """Take over a Parquet file that has the documented columns already. It is moved, not copied."""
        _require_columns(table, pq.read_schema(path).names)
        path.replace(self._path(table))
        self._written(table)

    def warn(self, message: str) -> None:
        """Log a warning, which `ride status` repeats until the partition is rebuilt."""
        log.warning(message)
        self.warnings.append(message)

    def _path(self, table: Table) -> Path:
        return self.scratch / f"{table.key}.parquet"

    def _written(self, table: Table) -> None:
        self.files[table] = self._path(table)
        sql.define(self.db, table, f"from {sql.scan([self._path(table)])}")


def _write_batches(path: Path, table: Table, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    batches = iter(batches)
    for batch in (first := list(islice(batches, 1))):
        _require_columns(table, batch.column_names)
        schema = pa.schema([field.with_type(still_encoded(field.type, batch[field.name].type)) for field in schema])
    # Statistics cost much for encoded text, and lists are not searched.
    searched = [f.name for f in schema if not (pa.types.is_nested(f.type) or pa.types.is_dictionary(f.type))]
    with parquet_writer(path, schema, searched) as writer:
        for batch in chain(first, batches):
            _require_columns(table, batch.column_names)
            writer.write_table(batch.select(table.names).cast(schema), row_group_size=ROW_GROUP)


def _require_columns(table: Table, names: list[str]) -> None:
    if odd := set(names) ^ set(table.names):
        raise ValueError(f"{table.key} differs from its description in the columns {sorted(odd)}")
