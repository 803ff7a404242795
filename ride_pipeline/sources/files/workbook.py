"""Excel workbooks. Their rows are written out once as CSV, and then read like any other."""

import csv
import os
import tempfile
import warnings
import weakref
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.columns import Form, describe, label_words, recognize
from ride_pipeline.sources.files.compression import check_archive, check_expanded
from ride_pipeline.sources.files.delimited import Delimited
from ride_pipeline.sources.files.sheet import UnrecognizedError

# openpyxl has no error of its own for damage. The XML parsers' errors are SyntaxErrors and ValueErrors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, ValueError, LookupError, TypeError, AttributeError)


class Workbook(Delimited):
    """The visible sheets that have a known header, as one table: a national month does not fit on one sheet."""

    def __init__(self, path: Path, name: str, forms: Sequence[Form]) -> None:
        import openpyxl  # slow to import, and seldom needed

        check_archive(path, name)
        self.name, self._forms, self._size = name, forms, path.stat().st_size
        self._sheets: list[tuple[str, int]] = []  # each one's title, and the lines of the CSV before its first row
        self._lines = 0
        handle, copy = tempfile.mkstemp(suffix=".csv")
        weakref.finalize(self, Path(copy).unlink, missing_ok=True)
        with (
            os.fdopen(handle, "w", encoding="utf-8", newline="") as out,
            path.open("rb") as file,
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            try:
                book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
                self._write([sheet for sheet in book.worksheets if sheet.sheet_state == "visible"], out)
            except (*_DAMAGE, ArithmeticError, RuntimeError, OSError) as error:
                if isinstance(error, OSError) and error.errno:  # such as a full disk
                    raise
                raise RideError(f"{name} cannot be read as a workbook ({error}). Save the sheet as CSV.") from None
        super().__init__(Path(copy), name, forms)

    def where(self, line: int) -> str:
        title, before = next(sheet for sheet in reversed(self._sheets) if sheet[1] < line)
        return f"row {line - before}" + (f" of {title!r}" if len(self._sheets) > 1 else "")

    def _write(self, sheets: list[Any], out: TextIO) -> None:
        tables = [(sheet, *found) for sheet in sheets if (found := self._header_of(sheet))]
        if not tables:
            raise UnrecognizedError(
                f"{self.name} is not {describe(self._forms)}: "
                f"no visible sheet has the header of one in its first {limits.HEADER_LINES} rows."
            )
        first, _, columns = tables[0]
        for sheet, _, header in tables:
            if list(map(label_words, header)) != list(map(label_words, columns)):
                raise RideError(
                    f"{self.name}: the sheets {first.title!r} and {sheet.title!r} have different columns. "
                    "Save each as a file of its own."
                )
        for sheet, header_row, _ in tables:
            last_filled = self._write_sheet(sheet, header_row, len(columns), out)
        if last_filled == limits.SHEET_ROWS:
            raise RideError(
                f"{self.name} fills all {limits.SHEET_ROWS:,} rows of a sheet, so Excel has cut off the rest. "
                "Ingest the original file."
            )

    def _header_of(self, sheet: Any) -> tuple[int, list[str]] | None:
        """The number of a sheet's header row, and its labels."""
        for number, row in enumerate(islice(self._rows(sheet, limits.COLUMNS + 1), limits.HEADER_LINES), start=1):
            header = row[: max((place for place, label in enumerate(row, start=1) if label), default=0)]
            if len(header) <= limits.COLUMNS and recognize(header, self._forms):
                return number, header
        return None

    def _write_sheet(self, sheet: Any, header_row: int, width: int, out: TextIO) -> int:
        """Write a line for each row, so that rows keep their numbers. Return the number of the last with a value."""
        writer, last_filled = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL), 0
        self._sheets.append((sheet.title, self._lines))
        for number, row in enumerate(self._rows(sheet, width), start=1):
            last_filled = number if any(row) else last_filled
            writer.writerow(row if header_row <= number == last_filled else [])
            self._lines += 1
            if number % 100 == 0:  # cells can share one long text, so the archive's own size does not bound this
                check_expanded(out.tell(), self._size, self.name)
        return last_filled

    def _rows(self, sheet: Any, width: int) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, row in enumerate(sheet.iter_rows(max_col=width, values_only=True), start=1):
            if number > limits.SHEET_ROWS:
                raise RideError(f"{self.name} has a sheet of more than the limit of {limits.SHEET_ROWS:,} rows.")
            yield ["" if value is None else _as_text(value) for value in row]


def _as_text(value: object) -> str:
    """Convert a cell to text. Times are rounded to the second, since Excel stores them as fractions of a day."""
    half_second = timedelta(milliseconds=500)
    if isinstance(value, datetime):
        return f"{value + half_second:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, time):
        return f"{min(datetime.combine(datetime.min, value) + half_second, datetime(1, 1, 1, 23, 59, 59)):%H:%M:%S}"
    if isinstance(value, timedelta):
        return "-" * (value.days < 0) + str(timedelta(seconds=round(abs(value).total_seconds())))
    return str(value).replace("\r", " ").replace("\n", " ")
