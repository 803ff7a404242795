import os
import subprocess
import sys
from functools import partial
from time import sleep

import psutil

from ride_pipeline.runtime.second_process import second_process


def test_it_ends_with_its_block_and_leaves_its_work_undone():
    with second_process(os.getpid) as executor:
        pid = executor.submit(os.getpid).result()
        assert pid != os.getpid()
    assert not psutil.pid_exists(pid)
    with second_process(partial(sleep, 3600)):
        pass


def test_it_ends_when_its_parent_is_killed():
    script = """
import os, time
from ride_pipeline.runtime.second_process import second_process
with second_process(os.getpid) as executor:
    executor.submit(os.getpid).result()
    executor.submit(time.sleep, 600)
    os.kill(os.getpid(), 9)
"""
    # Its output closes only when the second process has ended too.
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120).returncode == -9
