"""Reading anyone's predictions: a Parquet or CSV file, or a table in memory."""

import logging
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, tzinfo
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.benchmark.predictions import COLUMNS, KEYS
from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import limits, values
from ride_pipeline.sources.files.columns import Form, locate
from ride_pipeline.sources.files.compression import container_format, expanded
from ride_pipeline.sources.files.dates import read_date, read_timestamp
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.numbers import number_reader
from ride_pipeline.sources.files.records import parquet_metadata
from ride_pipeline.sources.files.rows import Reader, Rows, decoded
from ride_pipeline.sources.files.sheet import Block, Sheet

Predictions: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pa.Table

_SLOTS = [column for columns in COLUMNS.values() for column in columns]
_TITLE = "a table of predictions"
_HEADER = Form(_TITLE, {column: [] for column in (*KEYS, _SLOTS[0])}, {})
_FORM = Form(_TITLE, {column: [] for column in (*KEYS, *_SLOTS)}, {})

log = logging.getLogger(__name__)


def source_name(source: Predictions) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "The table"


def read_predictions(source: Predictions, expected: pd.DataFrame, zone: tzinfo) -> pd.DataFrame:
    """Read the keys and the forecast columns. `expected`, the tier's keys, only settles ambiguous spellings."""
    with _opened(source) as sheet:
        positions = locate(_FORM, sheet.header, sheet.name, optional=_SLOTS)
        _warn_of_other_intervals(sheet, positions)
        rows, slots = Rows(sheet, positions), [column for column in _SLOTS if column in positions]
        typed = sheet.numbers({column: positions[column] for column in slots}) if isinstance(sheet, _ArrowSheet) else {}
        spelled = [column for column in slots if column not in typed]

        def spellings() -> Iterator[pa.Array]:
            for block in sheet.blocks([positions[column] for column in spelled]):
                yield pa.concat_arrays([cells.dictionary for cells in block.cells])

        readers = {
            column: _time_reader(partial(rows.distinct, column), set(expected[column].unique()), zone)
            for column in ("ts", "service_date")
        }
        readers["train_id"] = _train_reader(set(expected["train_id"].unique()), rows.grouped("train_id"))
        readers |= dict.fromkeys(spelled, number_reader(spellings))
        blocks = _every_row(rows, readers, len(expected))
    table = pa.concat_tables(blocks).to_pandas()
    places = table.pop("source_row").to_numpy() - 1
    return table.assign(**{column: np.asarray(numbers)[places] for column, numbers in typed.items()})


def _train_reader(expected: Collection[str], grouped: Callable[[], bool]) -> Reader:
    """Make a reader of train ids, which may be any text. One that was saved as a number, as 042 is, is found too."""

    def plain(text: str) -> str:
        try:
            return values.train_id(text, grouped)
        except values.BadValueError:
            return text.removeprefix("'")  # which keeps a spreadsheet from running it

    by_plain: dict[str, list[str]] = {}
    for train in expected:
        by_plain.setdefault(plain(train), []).append(train)

    def read(text: str) -> str:
        alike = [] if text in expected else by_plain.get(plain(text), [])
        return alike[0] if len(alike) == 1 else text

    return Reader(read)


def _time_reader(spellings: Callable[[], Collection[str]], expected: Collection[datetime], zone: tzinfo) -> Reader:
    """Make a reader of local clock times.

    The `expected` times settle whether the day comes first, and whether a time zone is meant or is a mere label.
    """

    def read(text: str, choice: Callable[[], tuple[bool, bool]]) -> datetime:
        time = read_timestamp(text, partial(read_date, day_first=lambda: choice()[0]))
        return (time.astimezone(zone) if time.tzinfo and choice()[1] else time).replace(tzinfo=None)

    def matches(texts: Collection[str], choice: tuple[bool, bool]) -> int:
        count = 0
        for text in texts:
            with suppress(values.BadValueError):
                count += read(text, lambda: choice) in expected
        return count

    best = cache(lambda: max(product((True, False), (True, False)), key=partial(matches, spellings())))
    return Reader(lambda text: read(text, best), pa.timestamp("s"))


def _every_row(rows: Rows, readers: dict[str, Reader], wanted: int) -> list[pa.Table]:
    """Read all rows. A bad one, such as a row of totals, is left out only if there are enough without it."""
    blocks = []
    try:
        blocks = [decoded(pa.table(columns)) for columns in rows.read(readers, KEYS)]
    except RideError:
        if not rows.set_aside:
            raise
    if bad := rows.set_aside:
        if sum(map(len, blocks)) < wanted:
            raise RideError(f"{rows.sheet.name}, {bad[0].where}: {bad[0].cause}.")
        log.warning(
            "%s: rows left out: %d. The first is %s: %s.", rows.sheet.name, len(bad), bad[0].where, bad[0].cause
        )
    return blocks


class _ArrowSheet(Sheet):
    """A table whose columns have types already. Those that hold numbers need not go through text."""

    unit = "row"

    def __init__(self, table: pa.Table, name: str) -> None:
        self.name, self.header, self._table = name, table.column_names, table

    def numbers(self, positions: dict[str, int]) -> dict[str, pa.ChunkedArray]:
        columns = {name: self._table[position] for name, position in positions.items()}
        return {
            name: column if pa.types.is_floating(column.type) else column.cast(pa.float64(), safe=False)
            for name, column in columns.items()
            if pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        }

    def blocks(self, positions: Sequence[int], varied: Collection[int] = ()) -> Iterator[Block]:
        if len(self._table):
            yield Block(list(map(self._text, positions)), np.arange(len(self._table)) + 1, lambda _: "")

    def _text(self, position: int) -> pa.DictionaryArray:
        column = self._table[position]
        try:
            plain = column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
            coded = pc.dictionary_encode(plain.combine_chunks(), null_encoding="encode")
            return pa.DictionaryArray.from_arrays(coded.indices, coded.dictionary.cast(pa.string()).fill_null(""))
        except pa.ArrowException:
            raise RideError(f"{self.name}: {self.header[position]} holds {column.type}, and not values.") from None


@contextmanager
def _opened(source: Predictions) -> Iterator[Sheet]:
    name = source_name(source)
    if isinstance(source, pd.DataFrame | pa.Table):
        yield _ArrowSheet(source if isinstance(source, pa.Table) else _from_frame(source), name)
    elif isinstance(source, str | os.PathLike):
        with expanded(Path(source).expanduser(), name) as plain:
            is_parquet = container_format(plain) == "parquet"
            yield _ArrowSheet(_read_parquet(plain, name), name) if is_parquet else open_sheet(plain, name, [_HEADER])
    else:
        raise RideError(f"Predictions are a path, a pandas DataFrame or an Arrow table, not a {type(source).__name__}.")


def _from_frame(frame: pd.DataFrame) -> pa.Table:
    """Convert a frame. Its index may hold the keys, and a column may mix text and numbers."""
    index = frame.index.to_frame(index=False)
    columns = [*frame.items(), *((name, level) for name, level in index.items() if name not in frame.columns)]
    arrays = [pa.array(column.astype("str") if column.dtype == object else column) for _, column in columns]
    return pa.Table.from_arrays(arrays, [str(name) for name, _ in columns])


def _read_parquet(path: Path, name: str) -> pa.Table:
    if parquet_metadata(path, name).num_rows > limits.PARQUET_ROWS:
        raise RideError(f"{name} holds more than the limit of {limits.PARQUET_ROWS:,} rows.")
    try:
        with pq.ParquetFile(path) as file:
            return file.read()
    except (pa.ArrowException, OSError):
        raise RideError(f"{name} is a damaged Parquet file. Save or copy it again.") from None


def _warn_of_other_intervals(sheet: Sheet, positions: dict[str, int]) -> None:
    unread = [label for position, label in enumerate(sheet.header) if position not in positions.values()]
    if ends := [label for label in unread if re.search(r"(?i)low|high|upper|_(lo|hi|[pq][19]0)(_|$)", label)]:
        log.warning("%s: %r is not read. An interval is future_low_N and future_high_N.", sheet.name, ends[0])
