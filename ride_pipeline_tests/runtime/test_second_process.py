import os
import subprocess
import sys

import psutil
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.second_process import SecondProcess


def test_results_and_errors_come_back():
    with SecondProcess() as process:
        process.start(int, "1")
        pid = process.start(os.getpid)()
        assert pid not in (1, os.getpid())
        with pytest.raises(ValueError, match="seven"):
            process.start(int, "seven")()
        assert process.start(int, "7")() == 7
    assert not psutil.pid_exists(pid)


def test_its_death_is_reported():
    with SecondProcess() as process, pytest.raises(RideError, match="was killed"):
        process.start(os._exit, 9)()


def test_it_ends_when_its_parent_is_killed():
    script = """
import os, time
from ride_pipeline.runtime.second_process import SecondProcess
with SecondProcess() as process:
    process.start(os.getpid)()
    process.start(time.sleep, 600)
    os.kill(os.getpid(), 9)
"""
    # Its output closes only when the second process has ended too.
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120).returncode == -9
