"""Judging a table with its shipped suite."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import duckdb
import pyarrow as pa

from ride_pipeline.quality import batches, reduction, suites
from ride_pipeline.quality.batches import Source
from ride_pipeline.quality.history import define_nearby_days
from ride_pipeline.quality.validation import Expectation, Result, validate
from ride_pipeline.quality.verdicts import to_verdict
from ride_pipeline.store import sql
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.schema import Table

_FEW_ROWS = 200_000  # up to here, reading the rows costs less than reducing them
_NONE_UNEXPECTED = Result(True, {"unexpected_count": 0, "unexpected_percent": 0.0})

# An expectation costs up to 20 ms, and most meet the same values month after month. These passed in this process.
_passed: dict[str, Result] = {}


class SuiteError(Exception):
    """A shipped suite is at fault, and not the data."""


def audit(db: sql.Connection, table: Table, folder: DataFolder | None = None) -> list[Verdict]:
    """Judge the table as `db` has it, and return a verdict for each expectation of its shipped suite.

    The folder gives the railway's country, and the published months that a day's traffic is compared with.
    """
    expectations = suites.expectations(table, folder)
    try:
        return _judge_rows_and_facts(db, table, folder, expectations)
    except (SuiteError, duckdb.Error):
        # A column that is missing or of another type can crash the other checks. Then that is the finding.
        own = Source(db, f"from {table.key}")
        on_schema = [one for one in expectations if one["type"] in batches.SCHEMA_ONLY and not own.lacks(one)]
        verdicts = _judge(table.key, own, on_schema)
        if all(verdict.passed for verdict in verdicts):
            raise
        return verdicts


def judge(db: sql.Connection, name: str, query: str, expectations: Sequence[Expectation]) -> list[Verdict]:
    """Judge the rows of any query, and return a verdict for each expectation, under the table name `name`."""
    return _judge(name, Source(db, query, ordered=False), expectations)


def _judge_rows_and_facts(
    db: sql.Connection, table: Table, folder: DataFolder | None, expectations: Sequence[Expectation]
) -> list[Verdict]:
    by_facts: dict[str | None, list[int]] = defaultdict(list)
    for position, expectation in enumerate(expectations):
        by_facts[suites.facts_file(table, expectation)].append(position)
    if suites.TRAINS_PER_DAY in by_facts:
        define_nearby_days(db, table, folder)
    verdicts: dict[int, Verdict] = {}
    for facts, positions in by_facts.items():
        source = Source(db, sql.query(facts), ordered=False) if facts else Source(db, f"from {table.key}")
        verdicts |= zip(positions, _judge(table.key, source, [expectations[at] for at in positions]), strict=True)
    return [verdicts[position] for position in range(len(expectations))]


def _judge(name: str, source: Source, expectations: Sequence[Expectation]) -> list[Verdict]:
    for expectation in expectations:
        if missing := source.lacks(expectation):
            raise SuiteError(f"{name}: {expectation['description']!r} names the unknown columns {missing}")
    passes = _quick_passes(source, expectations)
    verdicts = []
    for position, expectation in enumerate(expectations):
        result = passes.get(position) or _on_rows(source.read(expectation), expectation)
        if result.error:
            raise SuiteError(f"{name}: {expectation['description']!r} could not be evaluated: {result.error}")
        verdicts.append(to_verdict(name, expectation, result, source))
    return verdicts


def _quick_passes(source: Source, expectations: Sequence[Expectation]) -> dict[int, Result]:
    """Find the expectations that pass without a full evaluation each, and return their results by position."""
    numbered = dict(enumerate(expectations))
    on_schema = {at: one for at, one in numbered.items() if one["type"] in batches.SCHEMA_ONLY}
    passes = _passes(source.no_rows, on_schema, "BASIC", batches.pandas_types)
    on_values = {at: one for at, one in numbered.items() if reduction.is_decided_by_values(one, source)}
    if not on_values:
        return passes
    values, row_count = reduction.deciding_values(source, list(on_values.values()))
    met = _passes(values, on_values)
    others = {at: one for at, one in numbered.items() if at not in on_values and _allows_no_exception(one, source)}
    for at in [at for at in others if reduction.is_key(others[at])]:
        met |= _passes(reduction.repeated_keys(source, others[at]), {at: others.pop(at)})
    if others and row_count <= _FEW_ROWS:
        met |= _passes(source.read(*others.values()), others)
    return passes | dict.fromkeys(met, _NONE_UNEXPECTED)


def _allows_no_exception(expectation: Expectation, source: Source) -> bool:
    """Whether it judges rows, and a pass means that none is unexpected."""
    judges_rows = expectation["type"].startswith(("expect_column_values", "expect_column_pair", "expect_compound"))
    return judges_rows and "mostly" not in expectation["kwargs"] and not source.needs_preparing(expectation)


def _passes(
    rows: pa.Table,
    expectations: dict[int, Expectation],
    result_format: str = "BOOLEAN_ONLY",
    to_pandas: Callable[[pa.Table], Any] = batches.to_pandas,
) -> dict[int, Result]:
    keys = {at: _cache_key(rows, expectation) for at, expectation in expectations.items()}
    if new := {key: expectations[at] for at, key in keys.items() if key not in _passed}:
        results = validate(to_pandas(rows), list(new.values()), result_format)
        _passed.update((key, result) for key, result in zip(new, results, strict=True) if result.success)
    return {at: _passed[key] for at, key in keys.items() if key in _passed}


def _on_rows(rows: pa.Table, expectation: Expectation) -> Result:
    key = f"in full {_cache_key(rows, expectation)}" if len(rows) <= _FEW_ROWS else None
    if key in _passed:
        return _passed[key]
    frame, prepared = batches.prepare(rows, expectation)
    (result,) = validate(frame, [prepared])
    if key and result.success:
        _passed[key] = result
    return result


def _cache_key(rows: pa.Table, expectation: Expectation) -> str:
    """Hash an expectation with all that it can see of the rows. The name of a single column is no part of that."""
    kwargs = dict(expectation["kwargs"])
    if "column" in kwargs and "row_condition" not in kwargs:
        column = rows[kwargs.pop("column")]
        only_nulls_count = expectation["type"] == "expect_column_values_to_not_be_null" and not kwargs
        rows = pa.table({"": column.is_null(nan_is_null=True).unique() if only_nulls_count else column})
    digest = hashlib.sha256(value_digest([expectation["type"], kwargs]).encode())
    digest.update(rows.schema.serialize())
    for batch in rows.to_batches():
        digest.update(batch.serialize())
    return digest.hexdigest()
