"""Failing runs whose process has died. Dagster's local launcher would show them as running for good.

A run holds a file lock while it lives, and the system releases that lock however the process ends.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
from filelock import BaseFileLock, FileLock, Timeout

from ride_pipeline.defs import tags
from ride_pipeline.pipeline.failures import REFRESH, record_failure
from ride_pipeline.store.folder import DataFolder

TIME_TO_LOCK = timedelta(minutes=5)  # a run that has no lock so long after its start never got that far
_IN_PROGRESS = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_CAUSE = "Its process was killed, or the machine went down."

_held: dict[str, BaseFileLock] = {}


def mark_alive(instance: dg.DagsterInstance, folder: DataFolder, run_id: str) -> None:
    """Take the run's lock. It outlasts the run, whose last event is written after its resources are closed."""
    for earlier in list(_held):
        if not (run := instance.get_run_by_id(earlier)) or run.is_finished:
            _held.pop(earlier).release()
    if run_id not in _held:
        _held[run_id] = FileLock(_lock_file(folder, run_id), thread_local=False)
        _held[run_id].acquire()


def fail_killed_runs(instance: dg.DagsterInstance, folder: DataFolder) -> list[str]:
    """Mark each killed run as failed, so that Dagster retries it and frees its slot. Return their ids."""
    lock_files = set(_lock_file(folder, "*").parent.glob("*.lock"))
    killed = []
    for record in instance.get_run_records(dg.RunsFilter(statuses=_IN_PROGRESS)):
        path = _lock_file(folder, record.dagster_run.run_id)
        if path in lock_files:
            lock_files.remove(path)
            dead = not _is_locked(path)
        else:
            dead = datetime.now(UTC) - record.update_timestamp > TIME_TO_LOCK and _is_ours(record.dagster_run)
        # It may have ended since it was listed.
        if dead and (run := instance.get_run_by_id(record.dagster_run.run_id)) and not run.is_finished:
            instance.report_run_failed(run, _CAUSE)
            killed.append(run.run_id)
            if run.job_name == "refresh" or tags.REFRESH in run.tags:
                record_failure(folder, REFRESH, [_CAUSE])
    for path in lock_files:
        if not _is_locked(path):
            path.unlink(missing_ok=True)
    return killed


def _is_ours(run: dg.DagsterRun) -> bool:
    """Jobs of other code locations may share the instance, and take no lock."""
    return run.remote_job_origin is None or "ride_pipeline" in run.remote_job_origin.location_name


def _lock_file(folder: DataFolder, run_id: str) -> Path:
    return folder.state / "locks" / "runs" / f"{run_id}.lock"


def _is_locked(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
