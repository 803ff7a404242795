"""A table of text, whatever format it was saved in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ride_pipeline.errors import RideError


class UnrecognizedError(RideError):
    """The file is none of those we read. Among other files in a folder, it is skipped."""


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a sheet."""

    cells: list[pa.Array]  # the columns asked for, as dictionary-encoded text without nulls
    lines: NDArray[np.int64]  # where each row is in the file, from 1
    text: Callable[[int], str]  # what stands on a line
    broken: dict[int, str] = field(default_factory=dict)  # the lines that make no row, each with its cause
    unfinished: int | None = None  # the file's last line, if nothing ends it


class Sheet(ABC):
    name: str
    header: list[str]
    unit = "line"  # what `Block.lines` counts

    @abstractmethod
    def blocks(self, positions: Sequence[int], varied: Collection[int] = ()) -> Iterator[Block]:
        """Yield the columns at these positions. Each call starts from the first row.

        Those that are `varied` have too many distinct values to gain from a dictionary, and may come as plain text.
        """

    def where(self, line: int) -> str:
        return f"{self.unit} {line}"

    def require_whole(self, trust_repeats: bool = False) -> None:  # noqa: B027
        """Refuse a file that says itself that it is only part of a table."""

    def is_filler(self, line: int, text: str) -> bool:
        """Whether a line that could not be read was never meant as a row."""
        return False
