"""Reading and writing large tables with Arrow, which handles encoded text several times faster than DuckDB does."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import encoded
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table

ROW_GROUP = 1 << 17


def read_months(
    folder: DataFolder,
    table: Table,
    months: Sequence[str],
    columns: Sequence[str] | None = None,
    days: tuple[date, date] | None = None,
) -> pa.Table:
    """Read those of these partitions that are published, with their text in dictionaries. There may be none.

    With a first and a last of `days`, it passes over the row groups that have none of those service days.
    """
    text = [column.name for column in table.columns if column.type == "VARCHAR"]

    def read(path: Path) -> pa.Table:
        try:
            with pq.ParquetFile(path, read_dictionary=text) as file:
                return file.read_row_groups(_groups_of(file.metadata, days), columns)
        except (OSError, pa.ArrowInvalid) as error:
            raise RideError(f"{path} cannot be read ({error}). `ride build --force` makes it anew.") from None

    if paths := [path for month in months if (path := folder.file(table, month)).exists()]:
        return pa.concat_tables(map(read, paths))
    with sql.connect(folder) as db:
        return encoded(sql.arrow_schema(db, table).empty_table().select(columns or table.names))


def _groups_of(file: pq.FileMetaData, days: tuple[date, date] | None) -> list[int]:
    def may_have_days(group: int) -> bool:
        found = file.row_group(group).column(file.schema.names.index("service_date")).statistics
        return not (days and found and found.has_min_max) or (found.min <= days[1] and days[0] <= found.max)

    return list(filter(may_have_days, range(file.num_row_groups)))


def parquet_writer(path: Path, schema: pa.Schema, searched: Sequence[str]) -> pq.ParquetWriter:
    """Open a writer, with statistics for the `searched` columns. Readers see dictionary-encoded text as plain text.

    Times and durations are stored as differences, and ids as they are: their sequences repeat, and so compress well.
    """
    leaves = dict(_leaf(field.name, field.type) for field in schema)
    whole = {leaf: kind for leaf, kind in leaves.items() if pa.types.is_temporal(kind) or pa.types.is_integer(kind)}
    differences = [leaf for leaf, kind in whole.items() if kind.bit_width == 64 or "delay" in leaf or "_sec" in leaf]
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        use_dictionary=[leaf for leaf in leaves if leaf not in whole],
        column_encoding=dict.fromkeys(differences, "DELTA_BINARY_PACKED"),
        write_statistics=list(searched),
        store_schema=False,
        write_batch_size=1 << 14,
        max_rows_per_page=ROW_GROUP,
    )


def still_encoded(wanted: pa.DataType, given: pa.DataType) -> pa.DataType:
    """The `wanted` type, but for text or lists of text that are `given` in a dictionary, which stay so."""
    if pa.types.is_list(wanted) and pa.types.is_list(given):
        return pa.list_(still_encoded(wanted.value_type, given.value_type))
    return pa.dictionary(pa.int32(), wanted) if wanted == pa.string() and pa.types.is_dictionary(given) else wanted


def _leaf(path: str, kind: pa.DataType) -> tuple[str, pa.DataType]:
    """The path of a column's values in a Parquet file, and their type."""
    return _leaf(f"{path}.list.element", kind.value_type) if pa.types.is_list(kind) else (path, kind)
