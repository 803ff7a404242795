"""Judging a table with its shipped suite."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence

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

_FEW_ROWS = 200_000  # up to here, pandas checks a key about as quickly as DuckDB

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
    passes = _passes_without_all_rows(source, expectations)
    verdicts = []
    for position, expectation in enumerate(expectations):
        result = passes.get(position) or _on_rows(source.read(expectation), expectation)
        if result.error:
            raise SuiteError(f"{name}: {expectation['description']!r} could not be evaluated: {result.error}")
        verdicts.append(to_verdict(name, expectation, result, source))
    return verdicts


def _passes_without_all_rows(source: Source, expectations: Sequence[Expectation]) -> dict[int, Result]:
    """The results, by position, of the expectations that pass on the schema or on a reduction of the rows."""
    numbered = dict(enumerate(expectations))
    on_schema = {at: found for at, found in numbered.items() if found["type"] in batches.SCHEMA_ONLY}
    passes = _passes(source.no_rows, on_schema, stored_types=True)
    if on_values := {at: found for at, found in numbered.items() if reduction.is_decided_by_values(found, source)}:
        values, row_count = reduction.deciding_values(source, list(on_values.values()))
        reduced = _passes(values, on_values)
        for at, expectation in numbered.items():
            if row_count > _FEW_ROWS and reduction.is_key(expectation):
                reduced |= _passes(reduction.repeated_keys(source, expectation), {at: expectation})
        counts = {"element_count": row_count, "unexpected_count": 0, "unexpected_percent": 0.0}
        passes |= dict.fromkeys(reduced, Result(True, counts))
    return passes


def _passes(rows: pa.Table, expectations: dict[int, Expectation], stored_types: bool = False) -> dict[int, Result]:
    keys = {at: _cache_key(rows, expectation) for at, expectation in expectations.items()}
    if new := {key: expectations[at] for at, key in keys.items() if key not in _passed}:
        frame = batches.pandas_types(rows) if stored_types else batches.to_pandas(rows)
        results = validate(frame, list(new.values()), "BASIC" if stored_types else "BOOLEAN_ONLY")
        _passed.update((key, result) for key, result in zip(new, results, strict=True) if result.success)
    return {at: _passed[key] for at, key in keys.items() if key in _passed}


def _on_rows(rows: pa.Table, expectation: Expectation) -> Result:
    key = f"rows {_cache_key(rows, expectation)}" if len(rows) <= _FEW_ROWS else None
    if key in _passed:
        return _passed[key]
    frame, prepared = batches.prepare(rows, expectation)
    (result,) = validate(frame, [prepared])
    if key and result.success:
        _passed[key] = result
    return result


def _cache_key(rows: pa.Table, expectation: Expectation) -> str:
    """A hash of the expectation and of all the values that it sees."""
    if "row_condition" not in expectation["kwargs"]:
        rows = rows.select(batches.judged_columns(expectation) or rows.column_names)
    digest = hashlib.sha256(value_digest([expectation["type"], expectation["kwargs"]]).encode())
    digest.update(rows.schema.serialize())
    for batch in rows.to_batches():
        digest.update(batch.serialize())
    return digest.hexdigest()
