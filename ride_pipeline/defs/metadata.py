"""What the UI shows of a table, and of a learning curve."""

import base64
import html
from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
import numpy as np
import pyarrow.parquet as pq

from ride_pipeline.gold.arrays import Array
from ride_pipeline.store.code import code_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifest, Manifests
from ride_pipeline.store.schema import By, Table
from ride_pipeline.store.shipped import SQL
from ride_pipeline.store.step import Step

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _CELL_LENGTH = 5, 16, 60

_PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="260" height="160" font-family="sans-serif" font-size="11">'
_CURVE = """<rect width="252" height="160" rx="8" fill="#f5f6f9"/><text x="10" y="19" font-weight="bold">{name}</text>
<g text-anchor="end"><text x="50" y="39">{high:.4g}</text><text x="50" y="134">{low:.4g}</text>
<text x="242" y="151">step {last:.0f}</text></g><text x="56" y="151">{first:.0f}</text>
<path d="M56 30V135H242" fill="none" stroke="#aab2c0"/><circle cx="{x[0]}" cy="{y[0]}" r="3" fill="#2f6fde"/>
<polyline points="{points}" fill="none" stroke="#2f6fde" stroke-width="2" stroke-linejoin="round"/>"""


def as_table(rows: Sequence[Mapping[str, Any]]) -> dg.MetadataValue[Any]:
    """As records and not as Markdown, so that text from a user's file stays text."""
    cells = [{name: "" if value is None else str(value)[:_CELL_LENGTH] for name, value in row.items()} for row in rows]
    schema = dg.TableSchema([dg.TableColumn(name) for name in (cells[0] if cells else ())])
    return dg.MetadataValue.table([dg.TableRecord(dict(row)) for row in cells], schema)


def as_curves(points: Sequence[Mapping[str, float]]) -> dg.MetadataValue[Any]:
    """A small picture of each value by `step`. Markdown takes only images, and Plotly needs a browser to make one."""
    pictures = []
    for name in dict.fromkeys(name for point in points for name in point if name != "step"):
        known = np.array([(point["step"], point.get(name)) for point in points], float)
        if len(known := known[np.isfinite(known[:, 1])]):
            pictures.append(base64.b64encode(_curve(name, known[:, 0], known[:, 1]).encode()).decode())
    return dg.MetadataValue.md(" ".join(f"![A curve](data:image/svg+xml;base64,{picture})" for picture in pictures))


def _curve(name: str, steps: Array, values: Array) -> str:
    ends = {"first": steps.min(), "last": steps.max(), "low": values.min(), "high": values.max()}
    x = np.interp(steps, [ends["first"], ends["last"]], [56, 240]).round(1)
    y = np.interp(values, [ends["low"], ends["high"]], [130, 35]).round(1)
    points = " ".join(map("{},{}".format, x, y))
    return f"{_PICTURE}{_CURVE.format(name=html.escape(name), x=x, y=y, points=points, **ends)}</svg>"


def of_definition(step: Step, table: Table) -> dict[str, Any]:
    columns = [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    queries = sorted(path for path in code_files(step.write.__module__) if path.parent == SQL / table.layer)
    queries.sort(key=lambda path: path.stem != table.name)
    text = "\n".join(f"**sql/{table.layer}/{path.name}**\n```sql\n{path.read_text('utf-8')}```" for path in queries)
    return {"dagster/table_name": table.key, "dagster/column_schema": dg.TableSchema(columns)} | (
        {"sql": dg.MetadataValue.md(text)} if queries else {}
    )


def of_partition(folder: DataFolder, table: Table, partition: str, manifest: Manifest) -> dict[str, Any]:
    path, manifests = folder.file(table, partition), Manifests(folder)
    with pq.ParquetFile(path) as file:
        first = next(file.iter_batches(_PREVIEW_ROWS, columns=table.names[:_PREVIEW_COLUMNS]), None)
    total = sum(found.rows for key in folder.partitions(table) if (found := manifests.get(table, key)))
    return (
        {"dagster/row_count": total, "path": dg.MetadataValue.path(path), "bytes": manifest.size}
        | ({"dagster/partition_row_count": manifest.rows} if table.by != By.NOTHING else {})
        | ({"preview": as_table(first.to_pylist())} if first else {})
        | ({"warnings": "\n".join(manifest.warnings)} if manifest.warnings else {})
    )
