"""Writing large tables with Arrow, which takes encoded text nearly three times faster than DuckDB does."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


def parquet_writer(path: Path, schema: pa.Schema, searched: Sequence[str]) -> pq.ParquetWriter:
    """Open a writer, with statistics for the `searched` columns. Readers see dictionary-encoded text as plain text.

    Times and whole numbers are stored as differences, which are quicker to write and to read.
    """
    leaves = dict(_leaf(field.name, field.type) for field in schema)
    differences = [leaf for leaf, kind in leaves.items() if pa.types.is_temporal(kind) or pa.types.is_integer(kind)]
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        use_dictionary=[leaf for leaf in leaves if leaf not in differences],
        column_encoding=dict.fromkeys(differences, "DELTA_BINARY_PACKED"),
        write_statistics=list(searched),
        store_schema=False,
        write_batch_size=1 << 14,
    )


def still_encoded(wanted: pa.DataType, given: pa.DataType) -> pa.DataType:
    """The `wanted` type, but for text or lists of text that are `given` in a dictionary, which stay so."""
    if pa.types.is_list(wanted) and pa.types.is_list(given):
        return pa.list_(still_encoded(wanted.value_type, given.value_type))
    return pa.dictionary(pa.int32(), wanted) if wanted == pa.string() and pa.types.is_dictionary(given) else wanted


def _leaf(path: str, kind: pa.DataType) -> tuple[str, pa.DataType]:
    """The path of a column's values in a Parquet file, and their type."""
    return _leaf(f"{path}.list.element", kind.value_type) if pa.types.is_list(kind) else (path, kind)
