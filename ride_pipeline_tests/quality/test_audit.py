import duckdb
import pytest

from ride_pipeline.quality import suites
from ride_pipeline.quality.audit import judge
from ride_pipeline.quality.validation import SuiteError
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.shipped import EXPECTATIONS

FACTS = "select range as id, range % 5 as copies, 'x' as text from range(100)"


def expect(kind="expect_column_values_to_be_between", **kwargs):
    return {"type": kind, "kwargs": {"column": "copies", **kwargs}, "description": "As expected"}


def test_a_failure_names_the_expectation_and_counts_and_shows_the_rows():
    passed, failed = judge(duckdb.connect(), "t", FACTS, [expect(max_value=4), expect(max_value=3)])
    assert (passed.passed, failed.passed, failed.failing_count) == (True, False, 20)
    assert failed.failing_rows[0] == {"id": "4", "copies": "4", "text": "x"}
    assert '"As expected" (expect_column_values_to_be_between) fails for 20 rows' in str(failed)


def test_an_expectation_that_passed_before_still_fails_on_other_values():
    assert judge(duckdb.connect(), "t", "select 1 as copies", [expect(max_value=1)])[0].passed
    assert not judge(duckdb.connect(), "t", "select 2 as copies", [expect(max_value=1)])[0].passed


@pytest.mark.parametrize(
    "expectation",
    [
        expect("expect_no_such_thing"),
        expect("expect_column_values_to_be_unique"),
        expect(max_value=1, mostly=0.5),
        expect(column="text", max_value=1),  # crashes the metric
    ],
)
def test_a_faulty_suite_is_an_error_and_never_a_verdict(expectation):
    with pytest.raises(SuiteError):
        judge(duckdb.connect(), "t", FACTS, [expectation])


def test_every_table_has_a_suite_that_can_block():
    assert {suites.suite_file(table) for table in TABLES} <= set(EXPECTATIONS.rglob("*.json"))
    assert all(any(map(suites.is_blocking, suites.expectations(table))) for table in TABLES)
