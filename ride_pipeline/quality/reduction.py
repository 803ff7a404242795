"""Reducing millions of rows to the few values that decide an expectation.

A range holds for a column if it holds for its least and greatest value, a set if it holds for its distinct values,
and a key is unique if no value of it is repeated. What passes on these values passes on all rows. What fails on them
is evaluated again on all rows, so every failure and its counts come from the real rows.
"""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
import pyarrow as pa

from ride_pipeline.quality.batches import Source, is_time, judged_columns
from ride_pipeline.quality.validation import Expectation
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import numbers, repeated_numbers


class _Keep(IntEnum):
    """Which values of a column are kept, beside a null if it has one. Each also decides what those before it do."""

    ANY = 1
    EXTREMES = 2
    DISTINCT = 3


_DECIDED_BY = {
    "expect_column_values_to_not_be_null": _Keep.ANY,
    "expect_column_values_to_be_null": _Keep.ANY,
    "expect_column_values_to_be_between": _Keep.EXTREMES,
    "expect_column_values_to_be_in_set": _Keep.DISTINCT,
    "expect_column_values_to_not_be_in_set": _Keep.DISTINCT,
    "expect_column_values_to_match_regex": _Keep.DISTINCT,
    "expect_column_value_lengths_to_be_between": _Keep.DISTINCT,
}
_UNIQUE = {"expect_column_values_to_be_unique", "expect_compound_columns_to_be_unique"}


def is_decided_by_values(expectation: Expectation, source: Source) -> bool:
    """Whether `deciding_values` can stand in for the rows."""
    reducible = expectation["type"] in _DECIDED_BY and _is_unconditional(expectation)
    return reducible and not source.needs_preparing(expectation)


def is_key(expectation: Expectation) -> bool:
    """Whether `repeated_keys` can stand in for the rows."""
    return expectation["type"] in _UNIQUE and _is_unconditional(expectation)


def deciding_values(source: Source, expectations: Sequence[Expectation]) -> tuple[pa.Table, int]:
    """Return the deciding values of each judged column, and the source's row count.

    The columns are independent of each other: a shorter one is repeated to the length of the longest.
    """
    kept: dict[str, _Keep] = {}
    for expectation in expectations:
        name = expectation["kwargs"]["column"]
        kept[name] = max(kept.get(name, _Keep.ANY), _DECIDED_BY[expectation["type"]])
    # Asked apart, a file's columns are each read quicker, and many are answered from its statistics.
    apart = [name for name in kept if source.ordered and not _is_in_statistics(source.no_rows[name].type, kept[name])]
    found: dict[str, pa.Array] = {}
    for names in filter(None, [[name for name in kept if name not in apart], *([name] for name in apart)]):
        lists = ", ".join(_values(name, source.no_rows[name].type, kept[name]) for name in names)
        counted, *values = source.db.sql(f"select count(*), {lists} from ({source.query})").to_arrow_table().columns
        found |= {name: column[0].values for name, column in zip(names, values, strict=True)}
    row_count, columns = counted[0].as_py(), [found[name] for name in kept]
    positions = np.arange(max(map(len, columns)) if row_count else 0)
    return pa.table([values.take(positions % max(len(values), 1)) for values in columns], list(kept)), row_count


def repeated_keys(source: Source, expectation: Expectation) -> pa.Table:
    """Return each key that is repeated, twice."""
    key = ", ".join(map(sql.identifier, judged_columns(expectation)))
    hashes = source.db.sql(f"select hash({key}) from ({source.query})").to_arrow_table()[0]
    if not len(repeated_numbers(numbers(hashes))):
        return source.no_rows.select(judged_columns(expectation))
    repeated = f"select {key} from ({source.query}) group by all having count(*) > 1"
    return source.db.sql(f"select {key} from ({repeated}), range(2)").to_arrow_table()


def _is_unconditional(expectation: Expectation) -> bool:
    return not {"mostly", "row_condition"} & set(expectation["kwargs"])


def _is_in_statistics(kind: pa.DataType, keep: _Keep) -> bool:
    """Whether the column's extremes decide, and are exact in Parquet's statistics."""
    return keep < _Keep.DISTINCT and (pa.types.is_integer(kind) or is_time(kind))


def _values(name: str, kind: pa.DataType, keep: _Keep) -> str:
    column = sql.identifier(name)
    if pa.types.is_floating(kind):
        column = f"nullif({column}, 'nan')"  # NaN is null to pandas, and the greatest value to DuckDB
    if keep == _Keep.DISTINCT and not pa.types.is_boolean(kind):
        return f"coalesce(list_sort(list(distinct {column})), [])"
    any_will_do = keep == _Keep.ANY and not _is_in_statistics(kind, keep)
    values = f"any_value({column})" if any_will_do else f"min({column}), max({column})"
    return f"[{values}] || if(count({column}) < count(*), [null], [])"
