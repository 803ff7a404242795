"""How a table is described. One description drives its files, its view, its asset and its docs."""

from dataclasses import dataclass
from enum import StrEnum


class By(StrEnum):
    """What a table is partitioned by. A month's key is like `2025-03`; a tier's is its name."""

    NOTHING = "nothing"
    MONTH = "month"
    TIER = "tier"


WHOLE = "all"  # the one partition of a table that is partitioned by nothing


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # as DuckDB spells it
    description: str


@dataclass(frozen=True)
class Table:
    key: str  # "silver.events": its name in SQL, its asset key, and where its files and its suite are
    description: str
    columns: tuple[Column, ...]
    by: By = By.NOTHING

    @property
    def layer(self) -> str:
        return self.key.partition(".")[0]

    @property
    def name(self) -> str:
        return self.key.partition(".")[2]

    @property
    def path(self) -> str:
        return f"{self.layer}/{self.name}"

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


@dataclass(frozen=True)
class View(Table):
    """A query for analysts, in `sql/views/<name>.sql`. It is in the catalog, and stores nothing."""
