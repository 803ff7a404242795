"""A night's work without Dagster, to be run in a process of its own and disturbed.

Processes are forked from one that has imported this module, so each starts in milliseconds.
"""

import multiprocessing
import os
import resource
import signal
import sys
from contextlib import suppress

from ride_pipeline.pipeline.plan import Attempts, Scope, next_run
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.staleness import NotReadyError
from ride_pipeline.quality.validation import _batch_definition
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.infrabel.download_exports import fetch_network, fetch_yesterday
from ride_pipeline.sources.infrabel.download_monthly import fetch_months
from ride_pipeline.sources.open_meteo.download import fetch_weather
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder

FAILED = 3

_batch_definition()
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload([__name__])


def night(root):
    folder, report = DataFolder(root), Report()
    fetch_yesterday(folder, report)
    fetch_network(folder, report)
    fetch_months(folder, report, ["2025-03", "2025-04"])
    build(folder)
    fetch_weather(folder, report)
    build(folder)
    return report


def build(folder):
    with folder.lock("build"):
        while tasks := next_run(folder, Scope(), Attempts()):
            with suppress(NotReadyError):  # another night has just fetched a file
                for task in tasks:
                    assert not run_step(folder, *task).failures
        update_catalog(folder)


def start(root, **disturbance):
    process = _PROCESSES.Process(target=_disturbed, args=(root,), kwargs=disturbance)
    process.start()
    return process


def finish(process):
    process.join(300)
    return process.exitcode


def _disturbed(root, kill_at_change=None, largest_file=None):
    changes = 0

    def count(event, arguments):
        nonlocal changes
        if event in ("os.rename", "os.remove") and str(arguments[0]).startswith(str(root)):
            changes += 1
            if changes == kill_at_change:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    if largest_file:  # every write past this size fails, as it does on a full disk
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.exit(FAILED if night(root).failures else 0)
