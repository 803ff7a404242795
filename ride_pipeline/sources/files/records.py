"""JSON, GeoJSON and Parquet, as tables of text."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.columns import Form, describe, recognize
from ride_pipeline.sources.files.dates import DAY
from ride_pipeline.sources.files.encodings import decode_strays, open_text
from ride_pipeline.sources.files.pages import Pages
from ride_pipeline.sources.files.sheet import Block, Sheet, UnrecognizedError

_WRAPPERS = ("features", "results", "records", "data")
_NOT_BLANK = re.compile(r"[^\s\ufeff]")


class JsonRecords(Sheet):
    unit = "record"

    def __init__(self, path: Path, name: str, forms: Sequence[Form]) -> None:
        self.name = name
        document = _load(path, name, forms)
        self.pages = Pages.of(document if isinstance(document, list) else [document])
        self._records = [_flat(record) for record in (self.pages.records if self.pages else _records(document))]
        self.header = list(dict.fromkeys(key for record in self._records for key in record))
        if self._records or not (self.pages and self.pages.total):  # the page after the last is empty
            _require_known(self, forms)

    def require_whole(self, trust_repeats: bool = False) -> None:
        if self.pages:
            self.pages.require_whole(self.name, trust_repeats)

    def blocks(self, positions: Sequence[int], varied: Collection[int] = ()) -> Iterator[Block]:
        columns = [[record.get(self.header[position]) for record in self._records] for position in positions]
        lines = np.arange(len(self._records), dtype=np.int64) + 1
        yield Block([_as_text(column) for column in columns], lines, lambda line: json.dumps(self._records[line - 1]))


class ParquetRecords(Sheet):
    unit = "row"

    def __init__(self, path: Path, name: str, forms: Sequence[Form]) -> None:
        self.name, self._path = name, path
        metadata = parquet_metadata(path, name)
        self.header = metadata.schema.to_arrow_schema().names
        self._size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        self._rows = metadata.num_rows
        _require_known(self, forms)

    def blocks(self, positions: Sequence[int], varied: Collection[int] = ()) -> Iterator[Block]:
        if self._size > limits.FILE_BYTES or self._rows > limits.PARQUET_ROWS:
            raise RideError(
                f"{self.name} holds more than the limit of {limits.PARQUET_ROWS:,} rows or "
                f"{limits.FILE_BYTES // limits.MB:,} MB. Split it, by month for example."
            )
        names, first = [self.header[position] for position in positions], 1
        try:
            with pq.ParquetFile(self._path) as file:
                for batch in file.iter_batches(1 << 17, columns=names):
                    lines = np.arange(len(batch), dtype=np.int64) + first
                    yield Block([_column_as_text(batch[name]) for name in names], lines, partial(_row, batch, first))
                    first += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(self.name, error) from None


def parquet_metadata(path: Path, name: str) -> pq.FileMetaData:
    try:
        return pq.read_metadata(path)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(name, error) from None


def _damaged(name: str, error: Exception) -> RideError:
    cause = str(error).split(". ")[0].splitlines()[0]
    return RideError(f"{name} is not a whole Parquet file ({cause}). Download or copy it again.")


def _row(batch: pa.RecordBatch, first: int, line: int) -> str:
    return json.dumps(batch.slice(line - first, 1).to_pylist()[0], default=str)


def _require_known(sheet: Sheet, forms: Sequence[Form]) -> None:
    if len(sheet.header) > limits.COLUMNS or not recognize(sheet.header, forms):
        raise UnrecognizedError(f"{sheet.name} does not have the fields of {describe(forms)}.")


def _load(path: Path, name: str, forms: Sequence[Form]) -> Any:
    with open_text(path) as file:
        start = file.read(100_000)
        error = RideError if recognize(re.findall(r'"([^"]{1,99})":', start), forms) else UnrecognizedError
        if path.stat().st_size > limits.JSON_BYTES:
            raise error(f"{name} is larger than the limit of {limits.JSON_BYTES // limits.MB} MB for JSON. Use CSV.")
        text = decode_strays(start + file.read())
    decoder, documents, end = json.JSONDecoder(strict=False), [], 0
    try:
        while start_of_next := _NOT_BLANK.search(text, end):  # a record on each line, or files that were joined
            document, end = decoder.raw_decode(text, start_of_next.start())
            documents.append(document)
        return documents[0] if len(documents) == 1 else documents
    except (ValueError, RecursionError) as fault:
        raise error(f"{name} is cut off or is not valid JSON ({fault}). Download or save it again.") from None


def _records(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        return []
    for wrapper in _WRAPPERS:
        if isinstance(records := document.get(wrapper), list):
            names = document.get("columns")  # pandas' "split"
            if isinstance(names, list) and all(isinstance(record, list) for record in records):
                return [dict(zip(map(str, names), record, strict=False)) for record in records]
            return records
    if document and all(isinstance(column, dict) for column in document.values()):  # pandas' default, by column
        rows = next(iter(document.values()))
        return [{name: column.get(row) for name, column in document.items()} for row in rows]
    return [document]


def _flat(record: Any) -> dict[str, Any]:
    """Unwrap a record's fields from the envelopes of GeoJSON and of the portal's older interfaces."""
    if not isinstance(record, dict):
        return {}
    if isinstance(record.get("record"), dict):
        record = record["record"]
    if isinstance(record.get("fields"), dict):
        return dict(record["fields"])
    if isinstance(record.get("properties"), dict):
        return {**record["properties"], "geo_shape": record.get("geometry")}
    return dict(record)


def _as_text(values: list[Any]) -> pa.DictionaryArray:
    def text(value: Any) -> bytes:
        spelled = value.hex() if isinstance(value, bytes) else value
        spelled = spelled if isinstance(spelled, str) else json.dumps(spelled, default=str)
        return b"" if value is None else spelled.encode(errors="replace")

    return pa.array(map(text, values), pa.string()).dictionary_encode()


def _column_as_text(column: pa.Array) -> pa.DictionaryArray:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_duration(column.type):
        column = _duration_as_text(column)
    if pa.types.is_nested(column.type) or "binary" in str(column.type):  # a geometry
        return _as_text(column.to_pylist())
    return column.cast(pa.string()).fill_null("").dictionary_encode()


def _duration_as_text(column: pa.Array) -> pa.Array:
    """Spell durations like 09:55:00 or -1 days 23:59:29, as pandas does. It stores a time of day as one."""
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
    seconds = np.rint(column.cast(pa.int64()).fill_null(0).to_numpy() / per_second)
    days, rest = np.divmod(seconds, DAY)
    clock = pa.array(rest.astype(np.int32), pa.time32("s"), mask=np.asarray(column.is_null())).cast(pa.string())
    whole_days = pc.binary_join_element_wise(pa.array(days.astype(np.int64)).cast(pa.string()), " days ", "")
    return pc.binary_join_element_wise(pc.if_else(days != 0, whole_days, ""), clock, "")
