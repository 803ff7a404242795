import duckdb
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ride_pipeline.quality import batches, reduction, suites
from ride_pipeline.quality.audit import SuiteError, audit, judge
from ride_pipeline.quality.validation import validate
from ride_pipeline.store import sql
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.schema import Column, Table
from ride_pipeline.store.shipped import EXPECTATIONS, SQL

FACTS = "select range as id, range % 5 as copies, 'x' as text from range(100)"


def expect(kind="expect_column_values_to_be_between", **kwargs):
    return {"type": kind, "kwargs": {"column": "copies", **kwargs}, "description": "As expected"}


def test_a_failure_names_the_expectation_and_counts_and_shows_the_rows():
    passed, failed = judge(duckdb.connect(), "t", FACTS, [expect(max_value=4), expect(max_value=3)])
    assert (passed.passed, failed.passed, failed.failing_count) == (True, False, 20)
    assert failed.result["element_count"] == 100
    assert failed.failing_rows[0] == {"id": "4", "copies": "4", "text": "x"}
    assert '"As expected" (expect_column_values_to_be_between) fails for 20 rows' in str(failed)


def test_an_expectation_that_passed_before_still_fails_on_other_values():
    for expectation in (expect(max_value=1), expect(max_value=1, mostly=0.5)):
        assert judge(duckdb.connect(), "t", "select 1 as copies", [expectation])[0].passed
        assert not judge(duckdb.connect(), "t", "select 2 as copies", [expectation])[0].passed


def test_a_pass_of_one_column_is_not_taken_for_another():
    query = "select 1.0::double as copies, 'nan'::double as odd, null::double as unknown"
    written = [expect("expect_column_values_to_not_be_null", column=name) for name in ("copies", "odd", "unknown")]
    assert [verdict.passed for verdict in judge(duckdb.connect(), "t", query, written)] == [True, False, False]


def test_shares_and_aggregates_count_every_row():
    query = "select if(range < 90, 0, range) as copies from range(100)"
    written = [expect(max_value=0, mostly=share) for share in (0.9, 0.91)]
    written += [expect("expect_column_median_to_be_between", max_value=0), expect("expect_column_values_to_be_unique")]
    assert [verdict.passed for verdict in judge(duckdb.connect(), "t", query, written)] == [True, False, True, False]


@pytest.mark.parametrize(
    "expectation",
    [expect("expect_no_such_thing"), expect(column="none", max_value=1), expect(column="text", max_value=1)],
)
def test_a_faulty_suite_is_an_error_and_never_a_verdict(expectation):
    with pytest.raises(SuiteError):
        judge(duckdb.connect(), "t", FACTS, [expectation])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([None, float("nan"), float("inf"), -1.0, 0.0, 0.5, 1.0]), max_size=4))
def test_a_reduction_gives_the_verdict_of_all_rows(values):
    db, rows = duckdb.connect(), pa.table({"copies": pa.array(values, pa.float64())})
    db.register("rows", rows)
    source = batches.Source(db, "from rows")
    written = [
        expect("expect_column_values_to_not_be_null"),
        expect("expect_column_values_to_be_null"),
        expect(min_value=0, max_value=1),
        expect("expect_column_values_to_be_in_set", value_set=[-1, 0, 1]),
        expect("expect_column_values_to_be_unique"),
    ]
    for expectation, result in zip(written, validate(batches.to_pandas(rows), written, "BOOLEAN_ONLY"), strict=True):
        if reduction.is_key(expectation):
            reduced = reduction.repeated_keys(source, expectation)
        else:
            reduced, _ = reduction.deciding_values(source, [expectation])
        assert validate(batches.to_pandas(reduced), [expectation], "BOOLEAN_ONLY") == [result]


STOPS = Table(
    "silver.stops",
    "A table that has no suite file.",
    (
        Column("train", "VARCHAR", ""),
        Column("place", "INTEGER", "", between=(1, None)),
        Column("kind", "VARCHAR", "", required=True, values=("A", "D")),
        Column("wait", "FLOAT", "", plausible=(0, 60)),
        Column("links", "INTEGER[]", "", required=True),
    ),
    primary_key=("train", "place"),
    min_rows=1,
)


@pytest.mark.parametrize(
    ("fault", "unmet"),
    [
        ("select 1", {}),
        ("delete from stops", {"It has rows": True}),
        ("alter table stops add column extra integer", {"It has the documented columns": True}),
        ("alter table stops drop column place", {"It has the documented columns": True}),
        ("alter table stops alter place type varchar", {"Each column has its documented type": True}),
        ("alter table stops alter place type bigint", {"Each column has its documented type": True}),
        ("update stops set train = null where place = 1", {"train is never null": True}),
        ("update stops set links = null where place = 1", {"links is never null": True}),
        ("update stops set place = 1 where place = 2", {"No (train, place) is there twice": True}),
        ("update stops set place = 0 where place = 2", {"place is at least 1": True}),
        ("update stops set kind = 'B' where place = 2", {"kind is one of A, D": True}),
        ("update stops set wait = 61 where place = 2", {"wait is between 0 and 60": False}),
    ],
)
def test_a_description_alone_gives_a_table_its_suite(fault, unmet):
    row_count = 200_001 if "twice" in str(unmet) or not unmet else 3  # a large table's key is checked in DuckDB first
    db = duckdb.connect()
    columns = "'1' as train, range::int + 1 as place, 'A' as kind, null::float as wait, [1] as links"
    db.execute(f"create table stops as select {columns} from range({row_count}); {fault}")
    sql.define(db, STOPS, "from main.stops")
    assert {verdict.description: verdict.blocking for verdict in audit(db, STOPS) if not verdict.passed} == unmet


def test_every_shipped_file_is_used():
    used = {EXPECTATIONS / "benchmark/predictions.json", SQL / "checks/benchmark/predictions.sql"}
    for table in TABLES:
        used |= {SQL / (suites.facts_file(table, one) or "") for one in suites.expectations(table)}
        used.add(suites.suite_file(table))
    assert {*EXPECTATIONS.rglob("*.json"), *(SQL / "checks").rglob("*.sql")} <= used
