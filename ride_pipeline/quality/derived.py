"""The expectations that follow from a table's description: columns, types, nulls, sets, ranges, key and row count."""

from collections.abc import Iterator
from typing import Any

from ride_pipeline.quality.validation import Expectation
from ride_pipeline.store.schema import Column, Range, Table

_PANDAS_TYPES = {
    "BOOLEAN": "bool",
    "TINYINT": "int8",
    "SMALLINT": "int16",
    "INTEGER": "int32",
    "BIGINT": "int64",
    "FLOAT": "float32",
    "DOUBLE": "float64",
    "VARCHAR": "str",
    "DATE": "date32[pyarrow]",
    "TIMESTAMP": "datetime64[us]",
}


def derived_expectations(table: Table) -> Iterator[Expectation]:
    yield _expect("table_columns_to_match_set", "It has the documented columns", column_set=table.names)
    if table.min_rows:
        description = "It has rows" if table.min_rows == 1 else f"It has at least {table.min_rows:,} rows"
        yield _expect("table_row_count_to_be_between", description, min_value=table.min_rows)
    key = list(table.primary_key)
    if len(key) == 1:
        yield _expect("column_values_to_be_unique", f"No {key[0]} is there twice", column=key[0])
    elif key:
        yield _expect("compound_columns_to_be_unique", f"No ({', '.join(key)}) is there twice", column_list=key)
    for column in table.columns:
        yield from _of_column(column, required=column.required or column.name in key)


def _of_column(column: Column, required: bool) -> Iterator[Expectation]:
    name = column.name
    if dtype := "object" if column.type.endswith("]") else _PANDAS_TYPES.get(column.type):
        # One description for all, so that a list of a table's checks has one line for its types.
        yield _expect("column_type_to_be", "Each column has its documented type", column=name, type_=dtype)
    if required:
        yield _expect("column_values_to_not_be_null", f"{name} is never null", column=name)
    if column.values:
        description = f"{name} is one of {', '.join(map(str, column.values))}"
        yield _expect("column_values_to_be_in_set", description, column=name, value_set=list(column.values))
    if column.between:
        yield _in_range(name, column.between)
    if column.plausible:
        yield _in_range(name, column.plausible) | {"severity": "warning"}


def _in_range(name: str, ends: Range) -> Expectation:
    low, high = ends
    if low is None or high is None:
        words = f"at most {high:,}" if low is None else f"at least {low:,}"
    else:
        words = f"between {low:,} and {high:,}"
    limits = {key: value for key, value in (("min_value", low), ("max_value", high)) if value is not None}
    return _expect("column_values_to_be_between", f"{name} is {words}", column=name, **limits)


def _expect(kind: str, description: str, **kwargs: Any) -> Expectation:
    return {"type": f"expect_{kind}", "kwargs": kwargs, "description": description}
