"""A step makes one partition of one or more tables. Each step becomes a Dagster asset."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, By, Table


@dataclass(frozen=True)
class Step:
    name: str
    tables: tuple[Table, ...]
    write: Callable[[Draft], None]
    needs: tuple[Table, ...] = ()
    """Upstream tables whose change calls for a rebuild."""
    after: tuple[Table, ...] = ()
    """Upstream tables that come first and can be read, but whose change alone calls for no rebuild."""
    inputs: Callable[[DataFolder, str], Any] | None = None
    """Whatever else decides the result, such as the hashes of raw files. It is quick, and JSON can hold it."""
    partitions: Callable[[DataFolder], Iterable[str]] | None = None
    """The partitions that there is input for. By default, those published of the first table in `needs`."""
    months: Callable[[DataFolder, str, Table], Iterable[str]] | None = None
    """Which months of a monthly upstream table a partition reads. By default its own month, or all."""

    @property
    def by(self) -> By:
        return self.tables[0].by

    @property
    def upstream(self) -> tuple[Table, ...]:
        return self.needs + self.after

    def wanted(self, folder: DataFolder) -> list[str]:
        if self.partitions:
            return sorted(self.partitions(folder))
        return folder.partitions(self.needs[0]) if self.needs and self.by != By.NOTHING else [WHOLE]

    def reads(self, folder: DataFolder, partition: str, table: Table) -> list[str]:
        """The partitions of an upstream table that one of ours depends on, published or not."""
        if table.by == By.NOTHING:
            return [WHOLE]
        if table.by == By.MONTH and self.months:
            return sorted(self.months(folder, partition, table))
        return [partition] if table.by == self.by else folder.partitions(table)
