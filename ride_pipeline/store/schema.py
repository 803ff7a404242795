"""How a table is described. One description drives its files, its view, its asset, its basic checks and its docs."""

from dataclasses import KW_ONLY, dataclass
from enum import StrEnum


class By(StrEnum):
    """What a table is partitioned by. A month's key is like `2025-03`; a tier's is its name."""

    NOTHING = "nothing"
    MONTH = "month"
    TIER = "tier"


WHOLE = "all"  # the one partition of a table that is partitioned by nothing

Range = tuple[float | None, float | None]  # both ends are included; None leaves an end open


@dataclass(frozen=True)
class Column:
    """A column, and the rules for its values. Nulls pass every rule but `required`."""

    name: str
    type: str  # as DuckDB spells it
    description: str
    _: KW_ONLY
    required: bool = False  # never null, nor NaN; the columns of a primary key are so by themselves
    values: tuple[str | int | bool, ...] = ()  # the only values allowed
    between: Range | None = None  # a value outside blocks the partition
    plausible: Range | None = None  # a value outside gives a warning


@dataclass(frozen=True)
class Table:
    key: str  # "silver.events": its name in SQL, its asset key, and where its files and its suite are
    description: str
    columns: tuple[Column, ...]
    by: By = By.NOTHING
    _: KW_ONLY
    primary_key: tuple[str, ...] = ()  # unique within a partition, and never null
    min_rows: int = 0  # of a partition

    def __hash__(self) -> int:
        return hash(self.key)  # hashing every column would be half the cost of planning a build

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
