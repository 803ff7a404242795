"""The instance's settings, and runs whose process died."""

import signal
import subprocess
import sys

import dagster as dg
import yaml

from ride_pipeline.defs.instance import dagster_home, open_instance
from ride_pipeline.pipeline.status import status
from ride_pipeline.store.folder import DataFolder

HANGING_REFRESH = """
import sys, time
import dagster as dg
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.defs.resources import Data

@dg.op
def hang(data: Data):
    print("running", flush=True)
    time.sleep(600)

@dg.job
def refresh():
    hang()

data = Data(root=sys.argv[1])
with open_instance(data.folder) as instance:
    refresh.execute_in_process(instance=instance, resources={"data": data})
"""


def test_a_run_counts_as_running_until_its_process_is_killed(tmp_path):
    def statuses():
        with open_instance(folder) as instance:
            return [run.status for run in instance.get_runs()]

    folder = DataFolder(tmp_path)
    with subprocess.Popen([sys.executable, "-c", HANGING_REFRESH, tmp_path], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"running\n"
            assert statuses() == [dg.DagsterRunStatus.STARTED]
        finally:
            process.send_signal(signal.SIGKILL)
    assert statuses() == [dg.DagsterRunStatus.FAILURE]
    assert "was killed" in status(folder).failures[0]


def test_a_users_settings_stay_and_gain_what_they_lack(tmp_path):
    (path := dagster_home(folder := DataFolder(tmp_path)) / "dagster.yaml").parent.mkdir()
    path.write_text(mine := "# Mine\ntelemetry:\n  enabled: false\nrun_monitoring:\n  enabled: false\n")
    with open_instance(folder) as instance:
        assert instance.run_retries_enabled and not instance.run_monitoring_enabled
    assert path.read_text().startswith(mine) and "concurrency" in yaml.safe_load(path.read_text())
