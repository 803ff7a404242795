"""A user's own suites: `expectations/<layer>/<table>.json` in the data folder, judged on the table's real rows."""

import re
from difflib import get_close_matches
from pathlib import Path

import duckdb

from ride_pipeline.quality import batches
from ride_pipeline.quality.batches import Source
from ride_pipeline.quality.suite_file import BrokenSuiteError, read_suite
from ride_pipeline.quality.suites import is_blocking
from ride_pipeline.quality.validation import Expectation, Result, argument_error, validate
from ride_pipeline.quality.verdicts import SHOWN_ROWS, to_verdict
from ride_pipeline.store import sql
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.schema import Table

_DIRECTORY = "expectations"
_NEED_A_SECOND_SOURCE = ("expect_query_results_to_match_comparison", "expect_table_row_count_to_equal_other_table")


def user_suite_hash(folder: DataFolder, table: Table) -> str | None:
    """A hash of what the table's user suite says, or None without one. It does not load Great Expectations."""
    if not _exists(path := folder.root / _suite_name(table)):
        return None
    try:
        return value_digest(read_suite(path))
    except BrokenSuiteError as error:
        return value_digest(str(error))


def judge_user_suite(folder: DataFolder, table: Table, parquet_path: Path, partition: str) -> list[Verdict]:
    """Judge one partition's file, draft or published, with the user's suite. Without a suite there is no verdict.

    A fault of the suite gives a verdict that is `broken` and has not passed. A file that is no suite blocks.
    A single expectation that cannot be evaluated blocks or warns by its own severity.
    """
    if not _exists(path := folder.root / _suite_name(table)):
        return []
    try:
        expectations = read_suite(path)
    except BrokenSuiteError as error:
        return [_broken(table, "suite", str(error), blocking=True)]
    verdicts = []
    with sql.connect(folder) as db:
        rows = f"from {sql.scan([parquet_path])}"
        sql.define(db, table, sql.padded(table, rows) if sql.lack_columns(table, [parquet_path]) else rows)
        source = Source(db, f"from {table.key}")
        for number, expectation in enumerate(expectations, start=1):
            try:
                verdict = _judge(table, source, expectation)
            except BrokenSuiteError as error:
                cause = f"expectation {number} ({expectation['type']}): {error}"
                verdict = _broken(table, expectation["type"], cause, is_blocking(expectation))
            verdicts.append(verdict.model_copy(update={"suite": _suite_name(table)}))
    return verdicts


def stray_suites(folder: DataFolder) -> list[str]:
    """A warning for each file in `expectations/` that is named after no table, and so is never run."""
    known = [_suite_name(table) for table in TABLES]
    warnings = []
    for path in sorted((folder.root / _DIRECTORY).rglob("*")):
        name = path.relative_to(folder.root).as_posix()
        if name in known or path.is_dir() or re.search(r"/[.#]|~$|\.(md|bak|orig)$|/README[^/]*$", name):
            continue
        hint = "".join(f" Did you mean {match}?" for match in get_close_matches(name.lower(), known, 1, 0.8))
        warnings.append(f"The suite {name} is not run: it is not named {_DIRECTORY}/<layer>/<table>.json.{hint}")
    return warnings


def _suite_name(table: Table) -> str:
    return f"{_DIRECTORY}/{table.path}.json"


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()  # a link to nothing is a broken suite


def _broken(table: Table, kind: str, cause: str, blocking: bool) -> Verdict:
    name = _suite_name(table)
    description = f"The suite {name} is broken: {cause[:400]}"
    return Verdict(
        table=table.key,
        expectation=kind,
        description=description,
        blocking=blocking,
        passed=False,
        suite=name,
        broken=True,
    )


def _judge(table: Table, source: Source, expectation: Expectation) -> Verdict:
    kind = expectation["type"]
    if kind in _NEED_A_SECOND_SOURCE:
        raise BrokenSuiteError("it needs a second data source; use unexpected_rows_expectation")
    if cause := argument_error(expectation):
        raise BrokenSuiteError(cause)
    if kind == "unexpected_rows_expectation":
        return _judge_query(table, source, expectation)
    if (missing := source.lacks(expectation)) and kind != "expect_column_to_exist":
        hint = "".join(f" Did you mean {match}?" for match in get_close_matches(missing[0], table.names, 1))
        raise BrokenSuiteError(f'{table.key} has no column "{missing[0]}".{hint}')
    rows = source.read(expectation)
    try:
        frame, prepared = batches.prepare(rows, _like_as_regex(expectation))
    except ValueError as error:  # text that is no time
        raise BrokenSuiteError(str(error)) from None
    (result,) = validate(frame, [prepared])
    if result.error:
        raise BrokenSuiteError(result.error)
    return to_verdict(table.key, expectation, result, source)


def _judge_query(table: Table, source: Source, expectation: Expectation) -> Verdict:
    """Run a query for unexpected rows in DuckDB, since Great Expectations runs it only on a SQL data source."""
    query = str(expectation["kwargs"]["unexpected_rows_query"]).replace("{batch}", table.key)
    try:
        if [statement.type for statement in source.db.extract_statements(query)] != [duckdb.StatementType.SELECT]:
            raise BrokenSuiteError("its query must be one SELECT")
        found = source.db.sql(query)
        ((count,),) = found.count("*").fetchall()
        rows = [dict(zip(found.columns, row, strict=True)) for row in found.limit(SHOWN_ROWS).fetchall()]
    except duckdb.Error as error:
        raise BrokenSuiteError(str(error).partition("\n")[0]) from None
    verdict = to_verdict(table.key, expectation, Result(count == 0, {"observed_value": count}), source)
    return verdict.model_copy(update={"failing_count": count, "failing_rows": [batches.as_text(row) for row in rows]})


def _like_as_regex(expectation: Expectation) -> Expectation:
    """Rewrite an expectation on LIKE patterns, which pandas lacks, as its counterpart on regular expressions."""
    if "like_pattern" not in expectation["type"]:
        return expectation

    def regex(pattern: str) -> str:
        return rf"(?s)\A{re.escape(pattern).replace('%', '.*').replace('_', '.')}\Z"

    kwargs = dict(expectation["kwargs"])
    if "like_pattern" in kwargs:
        kwargs["regex"] = regex(kwargs.pop("like_pattern"))
    else:
        kwargs["regex_list"] = [regex(pattern) for pattern in kwargs.pop("like_pattern_list")]
    return {"type": expectation["type"].replace("like_pattern", "regex"), "kwargs": kwargs}
