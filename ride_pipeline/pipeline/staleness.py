"""Which partitions are up to date, and which cannot be built yet."""

from collections.abc import Iterator
from enum import StrEnum
from functools import cache
from typing import NamedTuple

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.steps import STEPS, maker_of
from ride_pipeline.quality import suites
from ride_pipeline.quality.user_suites import user_suite_hash
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifest, Manifests
from ride_pipeline.store.schema import WHOLE, By, Table
from ride_pipeline.store.step import Step


class NotReadyError(RideError):
    """Something upstream failed its checks, or has yet to be built."""


class State(StrEnum):
    FRESH = "fresh"
    MISSING = "missing"
    STALE = "stale"  # its inputs, its code or its suites have changed
    FAILED = "failed"  # a blocking check fails on what these very inputs give


class Task(NamedTuple):
    """One partition of one step."""

    step: Step
    partition: str

    def __str__(self) -> str:
        return label(self.step.name, self.partition)


def label(name: str, partition: str) -> str:
    return name if partition == WHOLE else f"{name} {partition}"


def code_version(folder: DataFolder, step: Step) -> str:
    """Hash the code that writes a step's tables, and the shipped suites that judge them."""
    checks = [suites.suite_hash(folder, table) for table in step.tables]
    return value_digest([code_digest(step.write.__module__), checks])[:16]


class Staleness:
    """The state of every partition. Answers are cached, so make a new one after the folder changes."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.published = cache(Manifests(folder).get)
        self.refused = cache(Manifests(folder, refused=True).get)
        self.user_suite = cache(lambda table: user_suite_hash(folder, table))
        self.input_hash = cache(self._input_hash)
        self.own_state = cache(self._own_state)
        self.state = cache(self._state)
        self.blocker = cache(self._blocker)
        self.wanted = cache(self._wanted)
        self.goes_in_order = cache(lambda step: any(suites.reads_other_months(t, folder) for t in step.tables))
        self._code_version = cache(lambda step: code_version(folder, step))

    def manifests(self, step: Step, partition: str) -> dict[Table, Manifest]:
        found = {table: self.published(table, partition) for table in step.tables}
        return {table: manifest for table, manifest in found.items() if manifest}

    def latest_attempt(self, step: Step, partition: str) -> dict[Table, Manifest]:
        """The manifests of the refused draft if these inputs gave one, and else the published ones."""
        refused = {table: found for table in step.tables if (found := self.refused(table, partition))}
        return refused if self._made_from_current_inputs(step, partition, refused) else self.manifests(step, partition)

    def sources(self, step: Step, partition: str) -> dict[str, str]:
        return {
            f"{table.key}/{key}": manifest.digest
            for table in step.needs
            for key in step.reads(self.folder, partition, table)
            if (manifest := self.published(table, key))
        }

    def is_written(self, step: Step, partition: str) -> bool:
        """Whether the published files are what the current inputs and code give, whatever users' suites say."""
        manifests = self.manifests(step, partition)
        return self._made_from_current_inputs(step, partition, manifests) and all(
            (path := self.folder.file(table, partition)).exists() and path.stat().st_size == manifest.size
            for table, manifest in manifests.items()
        )

    def upstream(self, step: Step, partition: str, tables: tuple[Table, ...]) -> Iterator[Task]:
        """The tasks that make what a partition reads of these tables, as far as they have input."""
        for table in tables:
            maker = maker_of(table)
            keys = self.wanted(maker) if takes_last_good(step, table) else step.reads(self.folder, partition, table)
            yield from (Task(maker, key) for key in keys if key in self.wanted(maker))

    def wanted_by(self, by: By) -> list[str]:
        """The months, or the tiers, that some step has input for, in order."""
        return sorted({key for step in STEPS if step.by == by for key in self.wanted(step)})

    def require_ready(self, step: Step, partition: str) -> None:
        if blocker := self.blocker(step, partition):
            raise NotReadyError(blocker)

    def _wanted(self, step: Step) -> list[str]:
        """The partitions that have input, or will have once the steps before them have run."""
        monthly = [maker_of(table) for table in step.needs if table.by == step.by == By.MONTH]
        return sorted({*step.wanted(self.folder), *(key for maker in monthly for key in self.wanted(maker))})

    def _input_hash(self, step: Step, partition: str) -> str:
        inputs = step.inputs(self.folder, partition) if step.inputs else None
        return value_digest([inputs, self.sources(step, partition), self._code_version(step)])

    def _made_from_current_inputs(self, step: Step, partition: str, manifests: dict[Table, Manifest]) -> bool:
        return len(manifests) == len(step.tables) and all(
            manifest.input_hash == self.input_hash(step, partition) for manifest in manifests.values()
        )

    def _own_state(self, step: Step, partition: str) -> State:
        """The state against upstream tables as they are published now."""
        written = self.is_written(step, partition)
        latest = self.manifests(step, partition) if written else self.latest_attempt(step, partition)
        if self._made_from_current_inputs(step, partition, latest) and all(
            manifest.user_suite == self.user_suite(table) for table, manifest in latest.items()
        ):
            if any(manifest.failures for manifest in latest.values()):
                return State.FAILED
            if written:
                return State.FRESH
        return State.STALE if self.manifests(step, partition) else State.MISSING

    def _state(self, step: Step, partition: str) -> State:
        """The state that users see: a fresh partition is stale too while a table that it needs awaits a rebuild."""
        own = self.own_state(step, partition)
        if own == State.FRESH and any(map(self._awaits_rebuild, self.upstream(step, partition, step.needs))):
            return State.STALE
        return own

    def _awaits_rebuild(self, task: Task) -> bool:
        if self.own_state(*task) == State.FAILED:
            return False
        return not self.is_written(*task) or any(map(self._awaits_rebuild, self.upstream(*task, task.step.needs)))

    def _blocker(self, step: Step, partition: str) -> str | None:
        """Why the partition cannot be built now."""
        tables = tuple(table for table in step.upstream if not takes_last_good(step, table))
        for task in self.upstream(step, partition, tables):
            if cause := self.blocker(*task):
                return cause
            if (state := self.own_state(*task)) == State.FAILED:
                return f"{task} failed its checks, so nothing after it runs. See `ride status`."
            if state != State.FRESH:
                return f"{task} is {state}, and comes first. Run `ride build`."
        return None


def takes_last_good(step: Step, table: Table) -> bool:
    """An unpartitioned step reads the last good data of every month, so that one bad month stops no other."""
    return step.by == By.NOTHING and table.by != By.NOTHING
