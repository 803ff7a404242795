import json
import subprocess
import sys

import duckdb
import pytest

from ride_pipeline.quality.user_suites import judge_user_suite, stray_suites, user_suite_hash
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.silver import EVENTS

# 100 events of 10 trains on 1 and 2 March. Delays are 0 to 99 s, and train 0 has no arrival line.
ROWS = """
select (range // 10)::varchar as train_id, date '2025-03-01' + (range // 50)::int as service_date,
    (range % 10 + 1)::int as event_seq, (range % 7)::int as op_id, if(range % 2 = 0, 'A', 'D') as event_type,
    if(range >= 10, 'L_50A', null) as arr_line_id, 'Liège' as dep_line_id,
    timestamp '2025-03-01' + to_minutes(range) as planned_ts, planned_ts + to_seconds(range) as observed_ts,
    range::int as delay_sec, false as provisional
from range(100)
"""
NAME = "expectations/silver/events.json"
ARRIVALS = {"type": "comparison", "column": {"name": "event_type"}, "operator": "==", "parameter": "A"}
FIRST_DAY = {"type": "comparison", "column": {"name": "service_date"}, "operator": "<", "parameter": "2025-03-02"}


@pytest.fixture
def folder(tmp_path):
    duckdb.sql(ROWS).write_parquet(str(tmp_path / "rows.parquet"))
    (tmp_path / NAME).parent.mkdir(parents=True)
    return DataFolder(tmp_path)


def expect(kind, severity=None, **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs} | ({"severity": severity} if severity else {})


def suite(*expectations, **fields):
    return json.dumps({"name": "mine", "expectations": expectations, **fields}, ensure_ascii=False).encode()


def judged(folder, content):
    (folder.root / NAME).write_bytes(content)
    return judge_user_suite(folder, EVENTS, folder.root / "rows.parquet", "2025-03")


GOOD = expect("column_values_to_be_in_set", column="dep_line_id", value_set=["Liège"])


@pytest.mark.parametrize(
    ("kind", "kwargs", "met", "unmet", "failing_count"),
    [
        (
            "column_values_to_be_between",
            {"column": "delay_sec", "max_value": 89},
            {"mostly": 0.9},
            {"mostly": 0.91},
            10,
        ),
        ("column_values_to_not_be_null", {"column": "arr_line_id"}, {"mostly": 0.9}, {}, 10),
        ("column_mean_to_be_between", {"column": "delay_sec"}, {"max_value": 49.5}, {"max_value": 49.4}, 0),
        ("column_values_to_be_unique", {}, {"column": "delay_sec"}, {"column": "op_id"}, 100),
        (
            "compound_columns_to_be_unique",
            {},
            {"column_list": ["train_id", "event_seq"]},
            {"column_list": ["train_id", "op_id"]},
            60,
        ),
        ("table_row_count_to_equal", {}, {"value": 100}, {"value": 99}, 0),
        ("table_row_count_to_equal", {"row_condition": ARRIVALS}, {"value": 50}, {"value": 100}, 0),
        ("table_column_count_to_equal", {}, {"value": 11}, {"value": 1}, 0),
        (
            "column_distinct_values_to_be_in_set",
            {"column": "event_type"},
            {"value_set": ["A", "D"]},
            {"value_set": ["A"]},
            0,
        ),
        ("column_to_exist", {}, {"column": "op_id"}, {"column": "platform"}, 0),
        ("column_values_to_be_of_type", {"column": "op_id"}, {"type_": "int32"}, {"type_": "str"}, 0),
        ("column_values_to_be_increasing", {}, {"column": "delay_sec"}, {"column": "event_seq"}, 9),
        ("column_values_to_be_between", {"column": "delay_sec", "max_value": 98}, {"row_condition": ARRIVALS}, {}, 1),
        ("column_values_to_be_between", {"column": "delay_sec", "max_value": 49}, {"row_condition": FIRST_DAY}, {}, 50),
        (
            "column_values_to_be_between",
            {"column": "delay_sec", "max_value": 98, "condition_parser": "pandas"},
            {"row_condition": 'event_type == "A"'},
            {"row_condition": 'event_type == "D"'},
            1,
        ),
        (
            "column_values_to_be_between",
            {"column": "service_date"},
            {"min_value": "2025-03-01"},
            {"min_value": "2025-03-02"},
            50,
        ),
        (
            "column_max_to_be_between",
            {"column": "planned_ts"},
            {"max_value": "2025-03-02"},
            {"max_value": "2025-03-01 01:38"},
            0,
        ),
        (
            "column_values_to_not_be_in_set",
            {"column": "service_date"},
            {"value_set": ["2025-03-03"]},
            {"value_set": ["2025-03-02"]},
            50,
        ),
        (
            "column_pair_values_a_to_be_greater_than_b",
            {"column_A": "observed_ts", "column_B": "planned_ts"},
            {"or_equal": True},
            {},
            1,
        ),
        (
            "column_values_to_match_like_pattern",
            {"column": "arr_line_id"},
            {"like_pattern": "L%5_A"},
            {"like_pattern": "50%"},
            90,
        ),
    ],
)
def test_an_expectation_is_judged_on_the_real_rows(folder, kind, kwargs, met, unmet, failing_count):
    passed, failed = judged(folder, suite(expect(kind, **kwargs, **met), expect(kind, **kwargs, **unmet)))
    assert passed.passed, str(passed)
    assert (failed.passed, failed.broken, failed.failing_count) == (False, False, failing_count), str(failed)
    assert len(failed.failing_rows) == min(failing_count, 10)
    assert NAME in str(failed)


def test_a_failure_shows_its_rows_or_its_value(folder):
    late = expect("column_values_to_be_between", column="delay_sec", max_value=97, row_condition=ARRIVALS)
    rows, mean = judged(folder, suite(late, expect("column_mean_to_be_between", column="delay_sec", max_value=1)))
    assert [(row["train_id"], row["delay_sec"]) for row in rows.failing_rows] == [("9", "98")]
    assert "fails with the value 49.5 for delay_sec" in str(mean)


def test_a_query_finds_unexpected_rows(folder):
    queries = [f"select train_id from {{batch}} where delay_sec > {limit};" for limit in (99, 87)] + ["drop view x"]
    written = [{"type": "unexpected_rows_expectation", "kwargs": {"unexpected_rows_query": text}} for text in queries]
    passed, failed, broken = judged(folder, suite(*written))
    assert (passed.passed, failed.failing_count, failed.failing_rows[0]) == (True, 12, {"train_id": "8"})
    assert broken.broken


def test_the_severity_says_whether_it_blocks(folder):
    written = [
        expect("table_row_count_to_equal", severity, value=1) for severity in (None, "critical", "warning", "info")
    ]
    assert [verdict.blocking for verdict in judged(folder, suite(*written))] == [True, True, False, False]


def test_a_suite_that_the_library_saved_is_read(folder):
    import great_expectations as gx
    from great_expectations.expectations.row_conditions import Column

    late = gx.expectations.ExpectColumnValuesToBeBetween(
        column="delay_sec", max_value={"$PARAMETER": "most"}, row_condition=Column("op_id") == 1, severity="warning"
    )
    saved = gx.ExpectationSuite("mine", [late], suite_parameters={"most": 90}).to_json_dict()
    (verdict,) = judged(folder, json.dumps(saved).encode())
    assert (verdict.blocking, verdict.broken, verdict.failing_count) == (False, False, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_how_the_file_was_saved_changes_neither_verdict_nor_hash(folder, encoding):
    verdicts, digest = judged(folder, suite(GOOD)), user_suite_hash(folder, EVENTS)
    saved = json.dumps(json.loads(suite(GOOD)), indent=2, ensure_ascii=False).replace("\n", "\r\n").encode(encoding)
    assert (judged(folder, saved), user_suite_hash(folder, EVENTS)) == (verdicts, digest)
    assert verdicts[0].passed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'{"expectations": [', "not JSON"),
        (b"[]", "must be an object"),
        (b"[" * 100_000, "nested too deeply"),
        (b" " * 5_000_001, "larger than 5 MB"),
        (b'{"expectations": [], "expectations": []}', "twice"),
        (suite(), "has 0 expectations"),
        (suite(GOOD).decode().encode("cp1252"), "UTF-8"),
        (suite(GOOD, "text"), "expectation 2"),
        (suite(GOOD | {"severity": "warn"}), "critical, warning or info"),
        (suite(GOOD | {"severty": "warning"}), '"severty" is unknown'),
        (suite({"expectation_type": "x"}), "before Great Expectations 1.0"),
        (suite(expect("column_values_to_be_betwen", column="op_id")), "mean expect_column_values_to_be_between"),
        (suite(expect("column_values_to_be_between", column="op_id", maximum=1)), "maximum"),
        (suite(expect("column_values_to_be_between", column="op_id", max_value=1, mostly=2)), "mostly"),
        (suite(expect("column_values_to_be_between", column="op_id")), "min_value"),
        (suite(expect("column_values_to_be_between", column="op_id", max_value={"$PARAMETER": "x"})), "no value for x"),
        (suite(expect("column_values_to_not_be_null")), "column: field required"),
        (suite(expect("column_values_to_not_be_null", column="delay")), "Did you mean delay_sec?"),
        (suite(expect("column_values_to_be_between", column="train_id", max_value=1)), "same type"),
        (suite(expect("column_mean_to_be_between", column="train_id", max_value=1)), "mean"),
        (suite(expect("column_values_to_match_regex", column="train_id", regex="(")), "regex"),
        (suite(expect("column_values_to_be_in_set", column="service_date", value_set=["1/3/25"])), "1/3/25"),
        (suite(expect("table_row_count_to_equal", value=1, row_condition="x > 1", condition_parser="pandas")), "'x'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_suite_is_named_as_broken_and_blocks(folder, content, cause):
    (verdict,) = judged(folder, content)
    assert (verdict.broken, verdict.passed, verdict.blocking, verdict.failing_count) == (True, False, True, 0)
    assert f"{NAME} is broken" in str(verdict)
    assert cause in str(verdict)


def test_a_broken_expectation_keeps_its_severity_and_the_others_are_judged(folder):
    broken, good = judged(folder, suite(expect("no_such_thing", "warning"), GOOD))
    assert (broken.broken, broken.blocking, good.passed) == (True, False, True)


def test_the_hash_follows_the_suite_without_loading_the_library(folder):
    assert user_suite_hash(folder, EVENTS) is None
    assert judge_user_suite(folder, EVENTS, folder.root / "rows.parquet", "2025-03") == []
    digests = set()
    for content in (b"{", suite(GOOD), suite(GOOD | {"severity": "warning"})):
        (folder.root / NAME).write_bytes(content)
        digests.add(user_suite_hash(folder, EVENTS))
    assert len(digests - {None}) == 3
    script = f"""
import sys
from ride_pipeline.quality import user_suites as suites
assert any(suites.user_suite_hash(suites.DataFolder({str(folder.root)!r}), table) for table in suites.TABLES)
assert not {{"great_expectations", "pandas"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_files_that_name_no_table_are_listed(folder):
    for name in ("silver/events.json", "silver/event.json", "silver/.events.json.swp", "README.md", "journeys.json"):
        (folder.root / "expectations" / name).write_bytes(suite(GOOD))
    misplaced, misspelt = stray_suites(folder)
    assert "expectations/journeys.json is not run" in misplaced
    assert misspelt.endswith(f"Did you mean {NAME}?")
