"""Drafting the next months on threads, while Dagster runs and records the present one.

A month's step takes such a draft if nothing that it reads has changed since. Otherwise, and after any error, the step
writes its own. So only a step's run publishes or fails, and the months are published in order.
"""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.drafting import Drafting
from ride_pipeline.pipeline.staleness import Staleness, Task
from ride_pipeline.quality.suites import reads_other_months
from ride_pipeline.store.folder import DataFolder

THREADS = 2  # each month takes about a gigabyte


@dataclass(frozen=True)
class Early:
    """A draft that was begun before its step's run."""

    drafting: Drafting
    version: Any
    work: Future[None]

    def usable(self, staleness: Staleness) -> bool:
        return self.work.exception() is None and self.version == _version(staleness, self.drafting.task)

    def discard(self) -> None:
        draft = self.drafting.draft
        while not (self.work.cancel() or self.work.done()):
            draft.db.interrupt()  # which ends only the query that is running
            wait([self.work], 0.05)
        with suppress(duckdb.Error):
            draft.db.close()
        shutil.rmtree(draft.scratch, ignore_errors=True)


_begun: dict[tuple[Path, Task], Early] = {}


@dataclass(frozen=True)
class Ahead:
    folder: DataFolder
    scratch: Path
    threads: ThreadPoolExecutor

    def keep_to(self, tasks: dict[Task, bool]) -> None:
        """Draft these tasks, each forced or not, and give up any others."""
        _discard(self.folder, keep=tasks)
        staleness = Staleness(self.folder)
        for task, forced in tasks.items():
            with suppress(RideError, OSError):  # its run will meet the same, and report it
                if (self.folder.root, task) not in _begun and (forced or not staleness.is_written(*task)):
                    self._begin(staleness, task, forced, crowded=len(tasks) > THREADS)

    def _begin(self, staleness: Staleness, task: Task, forced: bool, crowded: bool) -> None:
        staleness.require_ready(*task)
        version = _version(staleness, task)
        among = THREADS if crowded else 1  # a query on one core takes less work than on several
        drafting = Drafting.of(staleness, task, Path(tempfile.mkdtemp(dir=self.scratch)), forced, among)
        _begun[self.folder.root, task] = Early(drafting, version, self.threads.submit(_draft, drafting))


@contextmanager
def drafting_ahead(folder: DataFolder, lock: str) -> Iterator[Ahead]:
    """Hold a lock. What no step has taken by the end of the block is given up."""
    with folder.scratch(lock) as scratch, ThreadPoolExecutor(THREADS) as threads:
        try:
            yield Ahead(folder, scratch, threads)
        finally:
            _discard(folder)


@contextmanager
def begun_early(folder: DataFolder, task: Task) -> Iterator[Early | None]:
    """Wait for the task's early draft, if it has one. Hold no lock for this, since the draft may need it."""
    if not (early := _begun.pop((folder.root, task), None)):
        yield None
        return
    try:
        wait([early.work])
        yield early
    finally:
        early.discard()


def _draft(drafting: Drafting) -> None:
    drafting.write()
    folder, tables = drafting.draft.folder, drafting.task.step.tables
    drafting.audit(tuple(table for table in tables if not reads_other_months(table, folder)))


def _version(staleness: Staleness, task: Task) -> Any:
    """All that a draft reads. Its input hash leaves out what calls for no rebuild, such as a new network."""
    step, folder = task.step, staleness.folder
    read = [(table, key) for table in (*step.after, *step.tables) for key in step.reads(folder, task.partition, table)]
    return staleness.input_hash(*task), [found.digest for one in read if (found := staleness.published(*one))]


def _discard(folder: DataFolder, keep: Iterable[Task] = ()) -> None:
    unwanted = [key for key in _begun if key[0] == folder.root and key[1] not in keep]
    for key in reversed(unwanted):  # those in the queue first, lest they start
        _begun.pop(key).discard()
