"""CSV and its kin: finding the header and the separator, and parsing in blocks that know their line numbers."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.progress import meter
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.columns import Form, describe, label_words, recognize
from ride_pipeline.sources.files.encodings import decode_strays, open_text
from ride_pipeline.sources.files.sheet import Block, Sheet, UnrecognizedError

BLOCK_CHARACTERS = 1 << 24
_PARSED_AT_ONCE = 1 << 22  # bytes, which stay in the processor's cache while each column is converted
_SEPARATORS = ",;\t|"
_LINES_IN_A_ROW = 20  # a quoted value may hold line breaks, but a stray quote must not swallow the file
_TEXT = pa.dictionary(pa.int32(), pa.string())


class Delimited(Sheet):
    def __init__(self, path: Path, name: str, forms: Sequence[Form]) -> None:
        self.name, self._path, self._forms = name, path, forms
        with open_text(path) as text:
            self._header_line = self._find_header(text)
            below = [self._split(line) for line in islice(_lines(text), 20)]
        self._width = _usual_width(self.header, below)

    def _find_header(self, text: TextIO) -> int:
        for number, line in enumerate(islice(_lines(text), limits.HEADER_LINES), start=1):
            if len(line) > limits.LINE_BYTES:
                raise UnrecognizedError(self._too_long(number))
            line = decode_strays(line).replace("ï»¿", "").replace("\ufeff", "")
            for self._separator in _SEPARATORS:
                self._spaced = f"{self._separator} " in line
                # A spreadsheet that expected another separator puts each whole line in quotes.
                self._wrapped = (
                    line.startswith('"') and len(next(csv.reader([line[:9999]], delimiter=self._separator))) == 1
                )
                self.header = self._split(line)
                if len(self.header) <= limits.COLUMNS and recognize(self.header, self._forms):
                    return number
        like = f"with columns like {', '.join(self._forms[0].columns)}" if len(self._forms) == 1 else "of one"
        raise UnrecognizedError(
            f"{self.name} is not {describe(self._forms)}: "
            f"none of its first {limits.HEADER_LINES} lines is a header {like}."
        )

    def _plain(self, text: str) -> str:
        """Remove quotes around whole lines, and spaces before an opening quote."""
        if self._wrapped:
            text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
        return text.replace(f'{self._separator} "', f'{self._separator}"') if self._spaced else text

    def _split(self, line: str) -> list[str]:
        try:
            return next(csv.reader([self._plain(line).rstrip("\n")], delimiter=self._separator), [])
        except csv.Error:  # a field longer than any name
            return []

    def is_filler(self, line: int, text: str) -> bool:
        if not text.strip(f'{_SEPARATORS} "`\0\x1a\ufeff\u00a0') or text.lower().startswith("sep="):
            return True
        if re.search(r"\d:\d\d", text):  # no header has a time in it, and most rows do
            return False
        cells = self._split(text)
        if list(map(label_words, cells)) == list(map(label_words, self.header)):
            return True
        if len(cells) <= limits.COLUMNS and recognize(cells, self._forms):
            raise RideError(
                f"{self.name}: line {line} is a header with other columns, so files of different layouts were joined. "
                "Ingest them one by one."
            )
        return False

    def blocks(self, positions: Sequence[int], varied: Collection[int] = ()) -> Iterator[Block]:
        columns = [pa.field(str(position), pa.string() if position in varied else _TEXT) for position in positions]
        return in_threads(lambda piece: self._block(*piece, pa.schema(columns)), self._pieces())

    def _pieces(self) -> Iterator[tuple[bytes, int, int]]:
        """Yield blocks of whole rows in UTF-8, each with the number of its first line, and its line ends."""
        bar = meter("Reading", total=self._path.stat().st_size, unit="B", unit_scale=True)
        with bar, open_text(self._path) as text:
            for _ in range(self._header_line):
                text.readline()
            first = self._header_line + 1
            while chunk := self._whole_rows(text):
                data = decode_strays(self._plain(chunk)).encode()
                yield data, first, (ends := _count_line_ends(data))
                first += ends
                bar.update(len(data))

    def _whole_rows(self, text: TextIO) -> str:
        """Read the next block, up to a line that is a row by itself, or failing that until its quotes are closed."""
        parts = [text.read(BLOCK_CHARACTERS) + next(_lines(text), "")]
        if '"' in parts[0]:
            last, quotes = parts[0][parts[0].rfind("\n", 0, -1) + 1 :], parts[0].count('"')
            while last and (last.count('"') % 2 or last.count(self._separator) < self._width - 1):
                if len(parts) > _LINES_IN_A_ROW * (1 + quotes % 2):
                    break
                parts.append(last := next(_lines(text), ""))
                quotes += last.count('"')
        return "".join(parts)

    def _block(self, data: bytes, first: int, ends: int, columns: pa.Schema) -> Block:
        unfinished = None if data.endswith(b"\n") else first + ends
        data, ends = (data + b"\n", ends + 1) if unfinished else (data, ends)
        if (start := _overlong_line(data)) is not None:
            raise RideError(self._too_long(first + data.count(b"\n", 0, start)))
        spans = cache(lambda: _line_spans(data))  # a block whose lines are all good rows needs none
        broken: dict[int, str] = {}
        table, widths = self._parse(data, columns)
        lines = first + (np.arange(ends) if len(table) == ends else np.flatnonzero(spans()[1]))
        if len(table) + len(widths) != len(lines):  # a quote ran over a line's end
            mended, unclosed = self._one_line_a_row(data)
            broken = {first + index: "a quote never closes" for index in unclosed}
            table, widths = self._parse(mended, columns)
            lines = first + np.flatnonzero(_line_spans(mended)[1])
        broken |= {int(lines[row]): f"it has {width} of {self._width} fields" for row, width in widths.items()}

        def text(line: int) -> str:
            start, length = (values[line - first] for values in spans())
            return data[start : start + length].decode()

        cells = [column.combine_chunks() for column in table.columns]
        return Block(cells, np.delete(lines, list(widths)), text, broken, unfinished)

    def _parse(self, data: bytes, columns: pa.Schema) -> tuple[pa.Table, dict[int, int]]:
        """Parse the rows of the right width. Also return the width of each other row, by its index."""
        widths: dict[int, int] = {}

        def note(row: pyarrow.csv.InvalidRow) -> str:
            widths[row.number - 1] = row.actual_columns
            return "skip" if len(widths) <= limits.BAD_ROWS else "error"

        quoted = b'"' in data  # then a row may span any number of lines
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(  # rows are numbered only when one thread reads
                    column_names=list(map(str, range(self._width))),
                    use_threads=False,
                    block_size=len(data) + 1 if quoted else max(_PARSED_AT_ONCE, limits.LINE_BYTES + 1),
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._separator, newlines_in_values=quoted, invalid_row_handler=note
                ),
                pyarrow.csv.ConvertOptions(include_columns=columns.names, column_types=columns, check_utf8=False),
            ), widths
        except pa.ArrowInvalid:
            raise RideError(
                f"{self.name}: more than {limits.BAD_ROWS:,} lines do not have the header's {self._width} fields."
            ) from None

    def _one_line_a_row(self, data: bytes) -> tuple[bytes, list[int]]:
        """Join each row that spans lines, and empty each line whose quote never closes. No line changes its number."""
        separator = re.escape(self._separator).encode()
        value = rb'(?:"(?:[^"]++|"")*+"|(?!"))[^%b]*+' % separator
        closed = re.compile(rb"%b(?:%b%b)*+" % (value, separator, value)).fullmatch
        lines, unclosed = data.split(b"\n"), []
        for index, line in enumerate(lines):
            if b'"' not in line or closed(line):
                continue
            ends = range(index + 2, min(index + _LINES_IN_A_ROW, len(lines)) + 1)
            end = next((end for end in ends if closed(b" ".join(lines[index:end]))), index + 1)
            row = b" ".join(lines[index:end])
            whole_rows = sum(part.count(self._separator.encode()) >= self._width - 1 for part in lines[index:end])
            if whole_rows < 2 and closed(row) and len(self._split(row.decode())) == self._width:
                lines[index:end] = [row, *[b""] * (end - index - 1)]
            else:
                lines[index] = b""
                unclosed.append(index)
        return b"\n".join(lines), unclosed

    def _too_long(self, line: int) -> str:
        return f"{self.name}: line {line} is longer than the limit of {limits.LINE_BYTES // limits.MB} MB for a line."


def _lines(text: TextIO) -> Iterator[str]:
    return iter(lambda: text.readline(limits.LINE_BYTES + 2), "")


def _count_line_ends(data: bytes) -> int:
    characters = np.frombuffer(data, np.uint8)
    parts = (characters[start : start + _PARSED_AT_ONCE] for start in range(0, len(data), _PARSED_AT_ONCE))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _overlong_line(data: bytes) -> int | None:
    """Find the start of the first line that is longer than the limit, in text that ends in a line end."""
    start = 0
    while start < len(data):
        if (end := data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)) < 0:
            return start
        start = end + 1
    return None


def _line_spans(data: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], ends[:-1] + 1])
    return starts, ends - starts


def _usual_width(header: list[str], rows: list[list[str]]) -> int:
    """Return the number of fields in a row: the header's, unless it or the rows alone end in empty fields."""

    def filled(cells: list[str]) -> int:
        return max((place for place, cell in enumerate(cells, start=1) if cell.strip()), default=0)

    widths = Counter(len(row) for row in rows if 0 < filled(row) <= len(header) and len(row) >= filled(header))
    return min(widths.most_common(1)[0][0], limits.COLUMNS) if widths else len(header)
