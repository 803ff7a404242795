"""Judging a table with its Great Expectations suite.

SQL computes facts about each row, and the suite judges each distinct value of a fact once. That gives the same
verdict as judging millions of rows, provided that an expectation looks at one row at a time. So uniqueness,
order and shares are computed as facts, and expectations that look across rows are refused.
"""

from typing import Any

from ride_pipeline.quality import suites
from ride_pipeline.quality.validation import SuiteError, validate
from ride_pipeline.store import sql
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.schema import Table

ROW_WISE = {
    "expect_column_values_to_be_between",
    "expect_column_values_to_be_in_set",
    "expect_column_values_to_not_be_in_set",
    "expect_column_values_to_be_null",
    "expect_column_values_to_not_be_null",
    "expect_column_values_to_match_regex",
    "expect_column_pair_values_to_be_equal",
    "expect_column_pair_values_a_to_be_greater_than_b",
}
SHOWN_ROWS = 10
_COLUMN_KEYS = ("column", "column_A", "column_B")

# An expectation costs 30 ms, and most see the same few values month after month. These passed in this process.
_passed: set[str] = set()


def audit(db: sql.Connection, table: Table) -> list[Verdict]:
    """One verdict for each expectation on the table, as `db` has it."""
    return judge(db, table.key, suites.facts_query(table), suites.expectations(table))


def judge(db: sql.Connection, name: str, facts: str, expectations: list[dict[str, Any]]) -> list[Verdict]:
    for expectation in expectations:
        if expectation["type"] not in ROW_WISE or {"mostly", "row_condition"} & set(expectation["kwargs"]):
            raise SuiteError(f"{name}: {expectation['type']} is unknown, or does not judge each row by itself")
    judged = ", ".join(dict.fromkeys(column for expectation in expectations for column in _columns(expectation)))
    values = db.execute(f"select distinct {judged} from ({facts})").df()
    verdicts = []
    for expectation, unexpected in zip(expectations, _unexpected(name, values, expectations), strict=True):
        verdict = Verdict(
            table=name,
            expectation=expectation["type"],
            description=expectation["description"],
            blocking=suites.is_blocking(expectation),
            passed=not unexpected,
        )
        if unexpected:
            _add_failing_rows(db, verdict, facts, _columns(expectation), values.loc[unexpected])
        verdicts.append(verdict)
    return verdicts


def _columns(expectation: dict[str, Any]) -> list[str]:
    kwargs = expectation["kwargs"]
    return [sql.identifier(kwargs[key]) for key in _COLUMN_KEYS if key in kwargs]


def _unexpected(name: str, values: Any, expectations: list[dict[str, Any]]) -> list[list[int]]:
    """For each expectation, the positions of the rows in `values` that fail it."""
    cases = []
    for expectation in expectations:
        judged = values[[expectation["kwargs"][key] for key in _COLUMN_KEYS if key in expectation["kwargs"]]]
        cases.append(value_digest([expectation, sorted(map(repr, judged.drop_duplicates().to_numpy().tolist()))]))
    new = {case: expectation for case, expectation in zip(cases, expectations, strict=True) if case not in _passed}
    found = dict(zip(new, validate(name, values, list(new.values())) if new else [], strict=True))
    _passed.update(case for case, positions in found.items() if not positions)
    return [found.get(case, []) for case in cases]


def _add_failing_rows(db: sql.Connection, verdict: Verdict, facts: str, columns: list[str], values: Any) -> None:
    same = " and ".join(f"facts.{column} is not distinct from unexpected.{column}" for column in columns)
    db.register("unexpected", values)
    found = db.execute(
        f"select count(*) over (), facts.* from ({facts}) as facts semi join unexpected on {same} limit {SHOWN_ROWS}"
    )
    names, rows = [column[0] for column in found.description[1:]], found.fetchall()
    verdict.failing_count = rows[0][0] if rows else len(values)
    verdict.failing_rows = [{name: str(value)[:80] for name, value in zip(names, row[1:], strict=True)} for row in rows]
