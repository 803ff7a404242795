import subprocess
import sys

SCRIPT = """
import multiprocessing, sys
import pandas
from ride_pipeline.errors import RideError
from ride_pipeline.quality.validation import argument_error, loaded_aside, validate

counts = [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": value}} for value in (1, 2)]
with loaded_aside():
    assert [result.success for result in validate(pandas.DataFrame({"a": [7]}), counts)] == [True, False]
    assert "no expectation of this type" in argument_error({"type": "unknown", "kwargs": {}})
    assert "great_expectations" not in sys.modules
    multiprocessing.active_children()[0].kill()
    try:
        validate(pandas.DataFrame(), counts)
    except RideError as error:
        print(error)
"""


def test_the_library_runs_in_a_second_process_whose_death_is_reported():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    assert "was killed" in done.stdout
