"""Writing large tables with Arrow, which takes encoded text nearly three times faster than DuckDB does."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


def parquet_writer(
    path: Path, schema: pa.Schema, searched: Sequence[str], rising: Sequence[str] = ()
) -> pq.ParquetWriter:
    """Open a writer, with statistics for the `searched` columns. Readers see dictionary-encoded text as plain text.

    Times and the `rising` numbers are stored as differences, which are quicker to write and to read.
    """
    differences = [field.name for field in schema if pa.types.is_timestamp(field.type) or field.name in rising]
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        use_dictionary=[name for name in schema.names if name not in differences],
        column_encoding=dict.fromkeys(differences, "DELTA_BINARY_PACKED"),
        write_statistics=list(searched),
        store_schema=False,
    )
