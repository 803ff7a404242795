import csv
import io
import subprocess
import sys

import pytest

from ride_pipeline.store.folder import DataFolder


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "select 1"], ["status"]])
def test_quick_commands_load_none_of_the_slow_libraries(built, arguments):
    program = (
        "import sys; from ride_pipeline.cli.main import ride; ride(sys.argv[1:], standalone_mode=False);"
        "assert not {'dagster', 'great_expectations', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, "--data", built.root, *arguments], check=True, capture_output=True)


def test_csv_is_safe_to_open_in_a_spreadsheet(built, ride):
    query = """
        select '=1+1' as "@name", ' -2+3' as a, 'x,"y"' as b, -5 as c, '-5' as d, null as e, interval '-1 day' as f
    """
    found = list(csv.reader(io.StringIO(ride(built, "sql", query, "--csv").stdout)))
    assert found == [["'@name", "a", "b", "c", "d", "e", "f"], ["'=1+1", "' -2+3", 'x,"y"', "-5", "-5", "", "'-1 day"]]


def test_sql_without_a_query_lists_tables_and_columns(built, ride):
    assert "delay_sec INTEGER" in ride(built, "sql").stdout
    assert 'silver.trips,max_delay_sec,INTEGER,"Its largest delay' in ride(built, "sql", "--csv").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sql", "from silver.event"], 'Did you mean "events"'),
        (["sql", "selec 1"], "syntax error"),
        (["build", "--tier", "nope"], "The tiers are lite, small, standard"),
        (["ingest", "absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_gets_one_or_two_plain_lines(built, ride, arguments, cause):
    result = ride(built, *arguments, succeeds=False)
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) <= 2


def test_looking_at_an_empty_folder_says_what_to_run_and_writes_nothing(ride, tmp_path):
    folder = DataFolder(tmp_path / "none")
    assert "ride ingest PATH" in ride(folder, "status").stdout
    assert "ride ingest PATH" in ride(folder, "build", succeeds=False).stderr
    assert ride(folder, "sql", "select count(*) n from silver.events", "--csv").stdout == "n\n0\n"
    assert not folder.root.exists()
