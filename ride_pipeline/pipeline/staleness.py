"""Which partitions are up to date, and which cannot be built yet."""

from enum import StrEnum
from functools import cache

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.steps import maker_of
from ride_pipeline.quality import suites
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
    STALE = "stale"  # its inputs or its code have changed
    FAILED = "failed"  # a check refused what these very inputs give


def label(name: str, partition: str) -> str:
    return name if partition == WHOLE else f"{name} {partition}"


class Staleness:
    """A look at the folder as it is now. It remembers its answers, so take a new one after any change."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.published = cache(Manifests(folder).get)
        self.refused = cache(Manifests(folder, refused=True).get)
        self.input_hash = cache(self._input_hash)
        self.blocker = cache(self._blocker)
        self.wanted = cache(lambda step: step.wanted(folder))

    def manifests(self, step: Step, partition: str) -> dict[Table, Manifest]:
        found = {table: self.published(table, partition) for table in step.tables}
        return {table: manifest for table, manifest in found.items() if manifest}

    def sources(self, step: Step, partition: str) -> dict[str, str]:
        return {
            f"{table.key}/{key}": manifest.digest
            for table in step.needs
            for key in step.reads(self.folder, partition, table)
            if (manifest := self.published(table, key))
        }

    def _input_hash(self, step: Step, partition: str) -> str:
        inputs = step.inputs(self.folder, partition) if step.inputs else None
        checks = [(suites.expectations(table), suites.facts_query(table)) for table in step.tables]
        return value_digest([inputs, self.sources(step, partition), code_digest(step.write.__module__), checks])

    def state(self, step: Step, partition: str) -> State:
        input_hash, manifests = self.input_hash(step, partition), self.manifests(step, partition)
        if len(manifests) == len(step.tables) and all(
            manifest.input_hash == input_hash and self._intact(table, partition, manifest)
            for table, manifest in manifests.items()
        ):
            return State.FRESH
        if (refused := self.refused(step.tables[0], partition)) and refused.input_hash == input_hash:
            return State.FAILED
        return State.STALE if manifests else State.MISSING

    def _intact(self, table: Table, partition: str, manifest: Manifest) -> bool:
        path = self.folder.file(table, partition)
        return path.exists() and path.stat().st_size == manifest.size

    def require_ready(self, step: Step, partition: str) -> None:
        if blocker := self.blocker(step, partition):
            raise NotReadyError(blocker)

    def _blocker(self, step: Step, partition: str) -> str | None:
        """Why the partition cannot be built now."""
        for table in step.upstream:
            if step.by == By.NOTHING and table.by != By.NOTHING:
                continue  # it takes the last good data of every month, so that one bad month stops no other
            maker = maker_of(table)
            for key in step.reads(self.folder, partition, table):
                if cause := self.blocker(maker, key):
                    return cause
                state = self.state(maker, key) if key in self.wanted(maker) else State.FRESH
                if state == State.FAILED:
                    return f"{label(table.key, key)} failed its checks, so nothing after it runs. See `ride status`."
                if state != State.FRESH:
                    return f"{label(table.key, key)} is {state}, and comes first. Run `ride build`."
        return None
