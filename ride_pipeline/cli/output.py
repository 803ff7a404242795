"""Results on standard output: as a table, as CSV or as JSON."""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import duckdb

# A spreadsheet runs a cell that starts like this as a formula, unless it is just a number.
_FORMULA, _NUMBER = r"^(\s*[=+@-]|[\t\r])", r"[+-]?\d+(\.\d+)?"
_CONTROLS = dict.fromkeys([*range(32), *range(127, 160)], " ")


def print_table(rows: Iterable[Sequence[Any]], headers: Sequence[str], decimals: int = 2) -> None:
    """Print rows as a table, with numbers aligned, None blank, and control characters as spaces."""
    from tabulate import tabulate

    table = [list(row) for row in rows]
    numeric = [any(isinstance(value, int | float) for value in column) for column in zip(*table, strict=True)]

    def cell(value: Any) -> str:
        if value is None or value != value:
            return ""
        if isinstance(value, int | float) and not isinstance(value, bool):
            return f"{value:,.{decimals if isinstance(value, float) else 0}f}"
        return str(value).translate(_CONTROLS)

    align = ["right" if is_number else "left" for is_number in numeric]
    click.echo(tabulate([map(cell, row) for row in table], headers, disable_numparse=True, colalign=align))


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2, default=str, allow_nan=False))


def print_csv(rows: duckdb.DuckDBPyRelation) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_csv(rows, path := Path(scratch, "rows.csv"))
        with path.open("rb") as file:
            sys.stdout.flush()
            shutil.copyfileobj(file, sys.stdout.buffer)


def write_csv(rows: duckdb.DuckDBPyRelation, path: Path) -> None:
    """Write rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe, headers too."""
    from ride_pipeline.store.sql import identifier, literal

    def safe(text: str) -> str:
        risky = f"regexp_matches({text}, {literal(_FORMULA)}) and not regexp_full_match({text}, {literal(_NUMBER)})"
        return f"case when {risky} then '''' || {text} else {text} end"

    def is_number(kind: Any) -> bool:
        return kind.id in ("float", "double", "decimal") or kind.id.endswith(("int", "integer"))

    header = (
        rows.limit(0).aggregate(", ".join(["count(*)", *(safe(literal(name)) for name in rows.columns)])).fetchall()
    )
    cells = [f"#{n}" if is_number(kind) else safe(f"#{n}::varchar") for n, kind in enumerate(rows.types, start=1)]
    named = (f"{cell} as {identifier(name)}" for cell, name in zip(cells, header[0][1:], strict=True))
    rows.project(", ".join(named)).write_csv(str(path), header=True)
