"""Which partitions are up to date, and which cannot be built yet."""

from enum import StrEnum
from functools import cache

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.steps import maker_of
from ride_pipeline.quality import suites
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.receipts import Receipt, Receipts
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


class Survey:
    """A look at the folder as it is now. It remembers its answers, so take a new one after any change."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.published = cache(Receipts(folder).get)
        self.refused = cache(Receipts(folder, refused=True).get)
        self.recipe = cache(self._recipe)
        self.obstacle = cache(self._obstacle)
        self.wanted = cache(lambda step: step.wanted(folder))

    def receipts(self, step: Step, partition: str) -> dict[Table, Receipt]:
        found = {table: self.published(table, partition) for table in step.tables}
        return {table: receipt for table, receipt in found.items() if receipt}

    def sources(self, step: Step, partition: str) -> dict[str, str]:
        return {
            f"{table.key}/{key}": receipt.digest
            for table in step.needs
            for key in step.reads(self.folder, partition, table)
            if (receipt := self.published(table, key))
        }

    def _recipe(self, step: Step, partition: str) -> str:
        inputs = step.inputs(self.folder, partition) if step.inputs else None
        checks = [(suites.expectations(table), suites.facts_query(table)) for table in step.tables]
        return value_digest([inputs, self.sources(step, partition), code_digest(step.write.__module__), checks])

    def state(self, step: Step, partition: str) -> State:
        recipe, receipts = self.recipe(step, partition), self.receipts(step, partition)
        if len(receipts) == len(step.tables) and all(
            receipt.recipe == recipe and self._intact(table, partition, receipt) for table, receipt in receipts.items()
        ):
            return State.FRESH
        if (refused := self.refused(step.tables[0], partition)) and refused.recipe == recipe:
            return State.FAILED
        return State.STALE if receipts else State.MISSING

    def _intact(self, table: Table, partition: str, receipt: Receipt) -> bool:
        path = self.folder.file(table, partition)
        return path.exists() and path.stat().st_size == receipt.size

    def require_ready(self, step: Step, partition: str) -> None:
        if obstacle := self.obstacle(step, partition):
            raise NotReadyError(obstacle)

    def _obstacle(self, step: Step, partition: str) -> str | None:
        """Why the partition cannot be built now."""
        for table in step.upstream:
            if step.by == By.NOTHING and table.by != By.NOTHING:
                continue  # it takes the last good data of every month, so that one bad month stops no other
            maker = maker_of(table)
            for key in step.reads(self.folder, partition, table):
                if cause := self.obstacle(maker, key):
                    return cause
                state = self.state(maker, key) if key in self.wanted(maker) else State.FRESH
                if state == State.FAILED:
                    return f"{label(table.key, key)} failed its checks, so nothing after it runs. See `ride status`."
                if state != State.FRESH:
                    return f"{label(table.key, key)} is {state}, and comes first. Run `ride build`."
        return None
