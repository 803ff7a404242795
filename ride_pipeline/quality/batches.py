"""The rows that an expectation is evaluated on: read with DuckDB, and handed over as a pandas frame."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import pyarrow as pa

from ride_pipeline.quality.validation import Expectation
from ride_pipeline.store import sql

SCHEMA_ONLY = {
    "expect_column_to_exist",
    "expect_column_type_to_be",
    "expect_table_column_count_to_be_between",
    "expect_table_column_count_to_equal",
    "expect_table_columns_to_match_ordered_list",
    "expect_table_columns_to_match_set",
}
_OF_TYPE = {"expect_column_values_to_be_of_type", "expect_column_values_to_be_in_type_list"}
_SHOWN_COLUMNS, _CELL_LENGTH = 12, 80


@dataclass(frozen=True)
class Source:
    """A query whose rows are judged: a table, or the facts about it."""

    db: sql.Connection
    query: str
    ordered: bool = True  # it gives its rows in the same order every time, as a file does

    @cached_property
    def no_rows(self) -> pa.Table:
        return self.db.sql(f"from ({self.query}) limit 0").to_arrow_table()

    def lacks(self, expectation: Expectation) -> list[str]:
        """The columns that an expectation judges and that are not there."""
        return [name for name in judged_columns(expectation) if name not in self.no_rows.column_names]

    def columns_for(self, expectation: Expectation) -> list[str]:
        """The columns that an expectation judges, and those that its row condition may name."""
        condition = json.dumps(expectation["kwargs"].get("row_condition"))
        named = {*judged_columns(expectation), *re.findall(r"\w+", condition)}
        return [name for name in self.no_rows.column_names if name in named]

    def needs_preparing(self, expectation: Expectation) -> bool:
        """Whether only `prepare` gives the right frame for it: it tests a type, or compares a time with text."""
        compares = {"min_value", "max_value", "value_set"} & set(expectation["kwargs"])
        on_time = any(is_time(self.no_rows[name].type) for name in judged_columns(expectation))
        return expectation["type"] in _OF_TYPE or bool(compares and on_time)

    def read(self, *expectations: Expectation) -> pa.Table:
        """Read all rows of the columns that the expectations need."""
        if all(expectation["type"] in SCHEMA_ONLY for expectation in expectations):
            return self.no_rows
        names = dict.fromkeys(name for expectation in expectations for name in self.columns_for(expectation))
        columns = ", ".join(map(sql.identifier, names)) or "true as counted"
        return self.db.sql(f"select {columns} from ({self._in_order})").to_arrow_table()

    def rows_at(self, positions: Sequence[int], expectation: Expectation) -> list[dict[str, str]]:
        """Look up rows by their position in what `read` gave, as text to show."""
        shown = dict.fromkeys([*self.no_rows.column_names[:_SHOWN_COLUMNS], *self.columns_for(expectation)])
        numbered = f"select row_number() over () - 1 as row_position, * from ({self._in_order})"
        columns = ", ".join(map(sql.identifier, shown))
        found = self.db.execute(f"select {columns} from ({numbered}) where row_position in ?", [list(positions)])
        return [as_text(dict(zip(shown, row, strict=True))) for row in found.fetchall()]

    @property
    def _in_order(self) -> str:
        return self.query if self.ordered else f"from ({self.query}) order by all"


def as_text(row: dict[str, Any]) -> dict[str, str]:
    return {name: str(value)[:_CELL_LENGTH] for name, value in row.items()}


def judged_columns(expectation: Expectation) -> list[str]:
    """The columns whose values an expectation judges. One on the table as a whole has none."""
    kwargs = expectation["kwargs"]
    listed = kwargs.get("column_list") if expectation["type"] not in SCHEMA_ONLY else None
    names = [kwargs.get("column"), kwargs.get("column_A"), kwargs.get("column_B")]
    return [name for name in names + (listed if isinstance(listed, list) else []) if isinstance(name, str)]


def pandas_types(no_rows: pa.Table) -> Any:
    """An empty frame with each column's stored type. NumPy has none for dates, so those keep Arrow's."""
    import pandas as pd

    return no_rows.to_pandas(types_mapper={pa.date32(): pd.ArrowDtype(pa.date32())}.get)


def to_pandas(rows: pa.Table) -> Any:
    """Convert to the types that Great Expectations compares a column at a time: 64-bit numbers, and nanoseconds."""
    for position, field in enumerate(rows.schema):
        kind = field.type
        if pa.types.is_integer(kind):
            kind = pa.int64()
        elif pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            kind = pa.float64()
        elif is_time(kind):
            kind = pa.timestamp("ns")
        with suppress(pa.ArrowInvalid):  # such as a year after 2262, which stays as it is
            rows = rows.set_column(position, field.name, rows[position].cast(kind))
    return rows.to_pandas()


def prepare(rows: pa.Table, expectation: Expectation) -> tuple[Any, Expectation]:
    """Return the frame for one expectation, and the expectation with its times in the frame's form.

    JSON holds a time as text. Pandas finds no such text in a column of times, and compares no date with one.
    """
    kind, kwargs = expectation["type"], dict(expectation["kwargs"])
    if kind in SCHEMA_ONLY:
        return pandas_types(rows), expectation
    if kind in _OF_TYPE:  # a null would turn integers into floats
        return rows.filter(rows[kwargs["column"]].is_valid()).to_pandas(), expectation
    frame = to_pandas(rows)
    if (column := kwargs.get("column")) in rows.column_names and is_time(rows[column].type):
        if isinstance(kwargs.get("value_set"), list):
            frame[column] = frame[column].dt.strftime("%Y-%m-%dT%H:%M:%S")
            kwargs["value_set"] = [_iso_time(value) for value in kwargs["value_set"]]
        kwargs |= {end: _iso_time(kwargs[end]) for end in ("min_value", "max_value") if end in kwargs}
    return frame, expectation | {"kwargs": kwargs}


def is_time(kind: pa.DataType) -> bool:
    return bool(pa.types.is_date(kind) or pa.types.is_timestamp(kind))


def _iso_time(value: Any) -> Any:
    """Spell out a date or a time in full. Raises ValueError for other text."""
    if not isinstance(value, str):
        return value
    time = datetime.fromisoformat(value)
    if time.tzinfo:
        raise ValueError(f"{value} has a time zone, and the tables hold local clock times")
    return time.isoformat()
