"""What the UI shows of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
import pyarrow.parquet as pq

from ride_pipeline.store.code import code_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.receipts import Receipt, Receipts
from ride_pipeline.store.schema import By, Table
from ride_pipeline.store.shipped import SQL
from ride_pipeline.store.step import Step

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _CELL_LENGTH = 5, 16, 60


def as_table(rows: Sequence[Mapping[str, Any]]) -> dg.MetadataValue[Any]:
    """As records and not as Markdown, so that text from a user's file stays text."""
    cells = [{name: "" if value is None else str(value)[:_CELL_LENGTH] for name, value in row.items()} for row in rows]
    schema = dg.TableSchema([dg.TableColumn(name) for name in (cells[0] if cells else ())])
    return dg.MetadataValue.table([dg.TableRecord(dict(row)) for row in cells], schema)


def of_definition(step: Step, table: Table) -> dict[str, Any]:
    columns = [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    queries = sorted(path for path in code_files(step.write.__module__) if path.parent == SQL / table.layer)
    queries.sort(key=lambda path: path.stem != table.name)
    text = "\n".join(f"**sql/{table.layer}/{path.name}**\n```sql\n{path.read_text('utf-8')}```" for path in queries)
    return {"dagster/table_name": table.key, "dagster/column_schema": dg.TableSchema(columns)} | (
        {"sql": dg.MetadataValue.md(text)} if queries else {}
    )


def of_partition(folder: DataFolder, table: Table, partition: str, receipt: Receipt) -> dict[str, Any]:
    path, receipts = folder.file(table, partition), Receipts(folder)
    with pq.ParquetFile(path) as file:
        first = next(file.iter_batches(_PREVIEW_ROWS, columns=table.names[:_PREVIEW_COLUMNS]), None)
    total = sum(found.rows for key in folder.partitions(table) if (found := receipts.get(table, key)))
    return (
        {"dagster/row_count": total, "path": dg.MetadataValue.path(path), "bytes": receipt.size}
        | ({"dagster/partition_row_count": receipt.rows} if table.by != By.NOTHING else {})
        | ({"preview": as_table(first.to_pylist())} if first else {})
        | ({"warnings": "\n".join(receipt.warnings)} if receipt.warnings else {})
    )
