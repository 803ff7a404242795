"""From a sheet's text to typed columns, with the bad rows set aside.

A column has few distinct values, so each is read once, in Python, and the rows only look theirs up.
"""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.encodings import UNREADABLE
from ride_pipeline.sources.files.sheet import Block, Sheet
from ride_pipeline.sources.files.values import (
    AmbiguousValueError,
    BadValueError,
    clean_text,
    groups_thousands,
    plain_digits,
)
from ride_pipeline.store.arrays import is_true, is_valid, masked, numbers, take

Columns = dict[str, pa.Array]
Rule = Callable[[Columns], Iterable[tuple[pa.Array, str]]]  # gives masks of bad rows, each with its cause

_FINE, _BLANK, _BAD, _AMBIGUOUS = range(4)
_MOST_REMEMBERED = 500_000
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SetAside:
    where: str  # "line 12"
    cause: str
    text: str


class Reader:
    """Reads columns of one kind, and remembers each spelling that it has met."""

    def __init__(
        self,
        read: Callable[[str], Any] = str,
        type: pa.DataType | None = None,
        usual: Callable[[pa.Array], pa.Array] | None = None,
        varied: bool = False,
    ) -> None:
        """`usual` is a shortcut where values are many: it reads their usual spelling at once, and others as null.

        If they are `varied`, it is quicker to read every cell than to find the distinct ones.
        """
        self._read, self.type, self._usual, self.varied = read, type or pa.string(), usual, varied
        self._forget()

    def _forget(self) -> None:
        self._spellings, self._values = pa.array([], pa.string()), pa.array([], self.type)
        self._states = np.empty(0, np.int8)
        self.causes: dict[str, str] = {}

    def __call__(self, cells: pa.Array) -> tuple[pa.Array, NDArray[np.int8]]:
        """Return each cell's value and state. Text stays dictionary-encoded."""
        encoded = pa.types.is_dictionary(cells.type)
        spellings = cells.dictionary if encoded else cells
        values, states = self._with_shortcut(spellings, self._usual) if self._usual else self._looked_up(spellings)
        values = values.dictionary_encode() if self.type == pa.string() else values
        if not encoded:
            return values, states
        rows = numbers(cells).astype(np.intp)
        return take(values, rows), states.take(rows) if states.any() else np.full(len(rows), _FINE, np.int8)

    def _with_shortcut(
        self, spellings: pa.Array, usual: Callable[[pa.Array], pa.Array]
    ) -> tuple[pa.Array, NDArray[np.int8]]:
        values, states = usual(spellings), np.full(len(spellings), _FINE, np.int8)
        others = ~is_valid(values)
        found, states[others] = self._looked_up(spellings.filter(masked(others)))
        if found.null_count < len(found):  # mostly they are blanks
            values = pc.replace_with_mask(values, masked(others), found)
        return values, states

    def _looked_up(self, spellings: pa.Array) -> tuple[pa.Array, NDArray[np.int8]]:
        known = self._places(spellings)
        return self._values.take(known), self._states[known.to_numpy()]

    def _places(self, spellings: pa.Array) -> pa.Array:
        if len(self._spellings) > _MOST_REMEMBERED:
            self._forget()
        if (known := pc.index_in(spellings, self._spellings)).null_count:
            self._learn(spellings.filter(known.is_null()).unique())
            return pc.index_in(spellings, self._spellings)
        return known

    def _learn(self, spellings: pa.Array) -> None:
        values, states = zip(*map(self._one, spellings.to_pylist()), strict=True)
        self._spellings = pa.concat_arrays([self._spellings, spellings])
        self._values = pa.concat_arrays([self._values, pa.array(values, self.type)])
        self._states = np.concatenate([self._states, np.array(states, np.int8)])

    def _one(self, spelling: str) -> tuple[Any, int]:
        if (text := clean_text(spelling)) is None:
            return None, _BLANK
        try:
            if UNREADABLE in text:
                raise BadValueError("is in an encoding that is neither UTF-8 nor Western European (see --encoding)")
            return self._read(text), _FINE
        except BadValueError as error:
            self.causes[spelling] = f"{text[:40].replace(UNREADABLE, '?')!r}{'...' * (len(text) > 40)} {error}"
            return None, _AMBIGUOUS if isinstance(error, AmbiguousValueError) else _BAD


class Rows:
    """A sheet's columns under their technical names."""

    def __init__(self, sheet: Sheet, positions: Mapping[str, int]) -> None:
        self.sheet, self.positions = sheet, positions
        self.count = 0
        self.set_aside: list[SetAside] = []

    def distinct(self, *columns: str) -> set[str]:
        """Collect the distinct values of these columns, in an extra pass over the file."""
        blocks = self.sheet.blocks([self.positions[column] for column in columns if column in self.positions])
        spellings: set[str] = set()
        for block in blocks:
            spellings.update(*(cells.dictionary.to_pylist() for cells in block.cells))
        return {plain_digits(text) for spelling in spellings if (text := clean_text(spelling))}

    def details(self) -> dict[str, Any]:
        """The columns found and the count of good rows, for a sidecar."""
        return {"header": sorted(self.positions, key=self.positions.__getitem__), "rows": self.count}

    def grouped(self, *columns: str) -> Callable[[], bool]:
        """Return a lazy test of whether these columns of whole numbers have separators of thousands."""
        return cache(lambda: any(map(groups_thousands, self.distinct(*columns))))

    def read(
        self, readers: Mapping[str, Reader], required: Iterable[str], rule: Rule | None = None
    ) -> Iterator[Columns]:
        """Yield blocks of good rows, with their `source_row`. A column that the sheet lacks is all null."""
        present = [column for column in readers if column in self.positions]
        varied = [self.positions[column] for column in present if readers[column].varied]
        for block in self.sheet.blocks([self.positions[column] for column in present], varied):
            cells = dict(zip(present, block.cells, strict=True))
            blank = pa.repeat("", len(block.lines)).dictionary_encode() if len(present) < len(readers) else None
            values, states = {}, {}
            for column, reader in readers.items():
                values[column], states[column] = reader(cells.get(column, blank))
            good = np.logical_or.reduce([state != _BLANK for state in states.values()])
            causes = dict(block.broken)
            for column, state in states.items():
                for row in _take_out(good, state == _BAD):
                    causes[int(block.lines[row])] = self._cause(column, readers[column], cells[column][row])
            faults = [(states[column] == _BLANK, f"{self._label(column)} is empty") for column in required]
            for mask, cause in faults:
                causes |= dict.fromkeys(block.lines[_take_out(good, mask)].tolist(), cause)
            for column, state in states.items():
                for row in _take_out(good, state == _AMBIGUOUS)[:1]:
                    cause = self._cause(column, readers[column], cells[column][row])
                    raise RideError(f"{self.sheet.name}, {self.sheet.where(block.lines[row])}: {cause}.")
            for bad, cause in rule(values) if rule else ():
                causes |= dict.fromkeys(block.lines[_take_out(good, is_true(bad))].tolist(), cause)
            self._set_aside(block, causes)
            self.count += int(good.sum())
            values["source_row"] = pa.array(block.lines)
            if good.any():
                yield values if good.all() else {column: array.filter(good) for column, array in values.items()}
        self._judge()

    def withdraw(self, rows: Sequence[SetAside]) -> None:
        """Set aside rows that `read` gave as good, for a fault that only the whole file shows. The same limits hold."""
        self.count -= len(rows)
        self.set_aside += rows
        if len(self.set_aside) > limits.BAD_ROWS:
            self._refuse(f"more than {limits.BAD_ROWS:,} rows cannot be read, which is the limit")
        self._judge()

    def warn_of_bad_rows(self) -> None:
        if self.set_aside:
            log.warning("%s: %s", self.sheet.name, summarize(self.set_aside))

    def _label(self, column: str) -> str:
        return clean_text(self.sheet.header[self.positions[column]]) or column

    def _cause(self, column: str, reader: Reader, cell: pa.Scalar) -> str:
        return f"{self._label(column)} {reader.causes.get(cell.as_py(), 'cannot be read')}"

    def _set_aside(self, block: Block, causes: Mapping[int, str]) -> None:
        for line in sorted(causes):
            text = block.text(line)
            if self.sheet.is_filler(line, text):
                continue
            if line == block.unfinished and re.match(r'[\d",;\t]', text):
                raise RideError(
                    f"{self.sheet.name} is cut off: it ends in the middle of line {line}. "
                    "Download or copy it again, or delete that line to take the rest."
                )
            self.set_aside.append(SetAside(self.sheet.where(line), causes[line], text[:1000]))
            if len(self.set_aside) > limits.BAD_ROWS:
                self._refuse(f"more than {limits.BAD_ROWS:,} rows cannot be read, which is the limit")

    def _judge(self) -> None:
        bad, total = len(self.set_aside), len(self.set_aside) + self.count
        if not total:
            raise RideError(f"{self.sheet.name} has a header but no rows.")
        if not self.count or bad > max(1, limits.BAD_SHARE * total):
            self._refuse(f"{bad:,} of its {total:,} rows cannot be read, and the limit is {limits.BAD_SHARE:.0%}")

    def _refuse(self, reason: str) -> None:
        examples = "; ".join(f"{row.where}: {row.cause}" for row in self.set_aside[:3])
        raise RideError(f"{self.sheet.name}: {reason} ({examples}). Mend the file, or download it again.")


def _take_out(good: NDArray[np.bool_], bad: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Mark rows as no longer good, and return those that still were."""
    rows = np.flatnonzero(good & bad)
    good[rows] = False
    return rows


def summarize(rows: Sequence[SetAside]) -> str:
    shown = first_few([f"{rows[0].where} ({rows[0].cause})", *(row.where for row in rows[1:])], most=10)
    return f"{counted(len(rows), 'bad row')} set aside: {shown}."


def decoded(table: pa.Table) -> pa.Table:
    """Cast dictionary columns to plain text."""
    fields = [field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field for field in table.schema]
    return table.cast(pa.schema(fields))
