"""Write, audit, publish: how one partition of one step is brought up to date."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ride_pipeline.errors import describe_error, raise_if_interrupt
from ride_pipeline.pipeline.ahead import Early, begun_early
from ride_pipeline.pipeline.drafting import Drafting
from ride_pipeline.pipeline.failures import record_failure
from ride_pipeline.pipeline.staleness import Staleness, State, Task
from ride_pipeline.quality.user_suites import judge_user_suite
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifest, Manifests, Verdict
from ride_pipeline.store.publish import publish
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    manifests: dict[Table, Manifest]
    rebuilt: bool

    @property
    def failures(self) -> list[Verdict]:
        """The blocking expectations that failed. If there are any, nothing was published."""
        return [verdict for manifest in self.manifests.values() for verdict in manifest.failures]


def run_step(folder: DataFolder, step: Step, partition: str, *, force: bool = False) -> Outcome:
    """Rebuild a partition if it is outdated or forced. If only a user's suite has changed, judge it again."""
    task = Task(step, partition)
    with begun_early(folder, task) as early, folder.scratch() as scratch:
        staleness = Staleness(folder)
        staleness.require_ready(*task)
        if (fresh := staleness.own_state(*task) == State.FRESH) and not force:
            return Outcome(staleness.manifests(*task), rebuilt=False)
        try:
            if not force and staleness.is_written(*task):
                outcome = _judge_published(staleness, task)
            else:
                outcome = _rebuild(staleness, task, scratch, force, early)
        except Exception as error:
            raise_if_interrupt(error)
            if not fresh:  # else no build would clear the record, and it would show once the partition is stale
                with suppress(OSError):  # the disk may be full
                    record_failure(folder, str(task), [describe_error(error)])
            raise
        record_failure(folder, str(task), [])
        return outcome


def _rebuild(staleness: Staleness, task: Task, scratch: Path, force: bool, early: Early | None) -> Outcome:
    log.info("Building %s", task)
    folder, (step, partition) = staleness.folder, task
    drafting = early.drafting if early and early.usable(staleness) else Drafting.of(staleness, task, scratch, force)
    with (draft := drafting.draft).db:
        if not draft.files:
            drafting.write()
        drafting.audit(step.tables)
    manifests = {
        table: _with_user_suite(staleness, table, partition, draft.files[table], drafting.manifests[table])
        for table in step.tables
    }
    outcome = Outcome(manifests, rebuilt=True)
    if outcome.failures:
        for table, manifest in manifests.items():
            Manifests(folder, refused=True).put(table, partition, manifest)
    else:
        publish(draft, outcome.manifests)
    return outcome


def _judge_published(staleness: Staleness, task: Task) -> Outcome:
    log.info("Checking %s", task)
    folder, manifests = staleness.folder, staleness.manifests(*task)
    for table, manifest in manifests.items():
        path = folder.file(table, task.partition)
        manifests[table] = _with_user_suite(staleness, table, task.partition, path, manifest)
        Manifests(folder).put(table, task.partition, manifests[table])
    return Outcome(manifests, rebuilt=False)


def _with_user_suite(staleness: Staleness, table: Table, partition: str, path: Path, manifest: Manifest) -> Manifest:
    """Replace a manifest's verdicts of the user's suite by those on the file at `path`."""
    suite_hash = staleness.user_suite(table)  # first, so that an edit during the judging leaves it stale
    shipped = [verdict for verdict in manifest.verdicts if not verdict.suite]
    verdicts = shipped + judge_user_suite(staleness.folder, table, path, partition)
    return manifest.model_copy(update={"verdicts": verdicts, "user_suite": suite_hash, "checked_at": datetime.now(UTC)})
