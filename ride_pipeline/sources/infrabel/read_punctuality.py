"""Infrabel's punctuality rows, monthly or daily, in the columns of `bronze.events`."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.sources.cache import ParsedCache
from ride_pipeline.sources.files import values
from ride_pipeline.sources.files.columns import locate
from ride_pipeline.sources.files.compression import expanded
from ride_pipeline.sources.files.dates import DAY, date_reader, read_time, usual_times
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Columns, Reader, Rows, decoded
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.infrabel.forms import PUNCTUALITY
from ride_pipeline.sources.infrabel.order import OrderCheck
from ride_pipeline.sources.infrabel.values import line_id, relation, stated_delay
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.store.arrays import is_valid, masked, numbers
from ride_pipeline.store.parquet import parquet_writer
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS

_AS_THEY_ARE = {
    "service_date": "datdep",
    "train_id": "train_no",
    "source_row": "source_row",
    "train_relation": "relation",
    "operator": "train_serv",
    "relation_direction": "relation_direction",
    "op_id": "ptcar_no",
    "op_name": "ptcar_lg_nm_nl",
    "arr_line_id": "line_no_arr",
    "dep_line_id": "line_no_dep",
    "activity_code": "thop1_cod",
    "stated_arr_delay_sec": "delay_arr",
    "stated_dep_delay_sec": "delay_dep",
}
_MOMENTS = {
    f"{ours}_{side}_ts": (f"{theirs}_date_{side}", f"{theirs}_time_{side}")
    for ours, theirs in (("planned", "planned"), ("observed", "real"))
    for side in ("arr", "dep")
}
DESCRIPTIVE = ("train_serv", "relation_direction")  # a file may lack these
_DELAYS = ("delay_arr", "delay_dep")
_OBSERVED = [column for column in PUNCTUALITY.columns if column.startswith("real_")]


class Punctuality:
    """A punctuality file. Its `days`, `rows` and `shuffled` are set by `write` or `read`."""

    def __init__(self, sheet: Sheet, *, observed: bool = True) -> None:
        """Without `observed`, real times may be absent, or to the minute."""
        optional = ["ptcar_no", "ptcar_lg_nm_nl", "thop1_cod", *DESCRIPTIVE, *_DELAYS, *([] if observed else _OBSERVED)]
        self.rows = Rows(sheet, locate(PUNCTUALITY, sheet.header, sheet.name, optional))
        self._observed = observed
        self.daily = "ptcar_no" not in self.rows.positions
        self.days: Counter[str] = Counter()
        self.shuffled = False  # it is in the monthly form, but no longer in travel order
        self._order = OrderCheck()
        self._delays_grouped = self.rows.grouped(*_DELAYS)
        if self.daily and "ptcar_lg_nm_nl" not in self.rows.positions:
            raise RideError(f"{sheet.name} looks like {PUNCTUALITY.title}, but it lacks the column PTCAR_NO.")

    def _tables(self, raw_sequence: int | None) -> Iterator[pa.Table]:
        """Yield the good rows in file order, a block at a time, with text dictionary-encoded."""
        required = ["datdep", "train_no", "ptcar_lg_nm_nl" if self.daily else "ptcar_no"]
        for columns in self.rows.read(self._readers(), required, _times_without_a_date):
            counts = pc.value_counts(columns["datdep"]).to_pylist()
            self.days.update({count["values"].isoformat(): count["counts"] for count in counts})
            size = len(columns["datdep"])
            events = {ours: columns[theirs] for ours, theirs in _AS_THEY_ARE.items()}
            events |= {ours: _moment(columns[day], columns[time]) for ours, (day, time) in _MOMENTS.items()}
            events["provisional"] = pa.repeat(self.daily, size)
            events["raw_sequence"] = pa.repeat(pa.scalar(raw_sequence, pa.int32()), size)
            events["shuffled"] = pa.repeat(False, size)
            table = pa.table(events).select(BRONZE_EVENTS.names)
            self._order.add(table)
            yield table

    def read(self) -> pa.Table:
        """Return the good rows, with plain text and no `raw_sequence`."""
        table = pa.concat_tables(map(decoded, self._tables(raw_sequence=None)))
        self.shuffled = not self.daily and self._order.shuffled(lambda: table)
        return _as_shuffled(table) if self.shuffled else table

    def write(self, raw_sequence: int, target: Path) -> None:
        """Write the good rows as Parquet, just as `bronze.events` stores them."""
        _write(self._tables(raw_sequence), target)
        self.shuffled = not self.daily and self._order.shuffled(lambda: pq.ParquetFile(target).read())
        if self.shuffled:  # which shows only at the end
            unmarked = target.replace(target.with_name(f"unmarked-{target.name}"))
            with pq.ParquetFile(unmarked) as file:
                _write((_as_shuffled(file.read_row_group(group)) for group in range(file.num_row_groups)), target)

    def _readers(self) -> dict[str, Reader]:
        days, times = zip(*_MOMENTS.values(), strict=True)
        grouped = self.rows.grouped("train_no", "ptcar_no")
        read_date = date_reader(lambda: (self.rows.distinct("datdep"), self.rows.distinct(*days)))
        return {
            **dict.fromkeys(["datdep", *days], Reader(read_date, pa.date32())),
            **dict.fromkeys(times, Reader(self._time, pa.int64(), usual_times, varied=True)),
            "train_no": Reader(partial(values.train_id, grouped=grouped)),
            "ptcar_no": Reader(partial(values.whole_number, grouped=grouped), pa.int32()),
            "ptcar_lg_nm_nl": Reader(),
            "relation": Reader(relation),
            "train_serv": Reader(str.upper),
            "relation_direction": Reader(),
            **dict.fromkeys(["line_no_arr", "line_no_dep"], Reader(line_id)),
            "thop1_cod": Reader(lambda code: values.plain_digits(code).strip("'").upper()),  # spreadsheets quote an =
            **dict.fromkeys(_DELAYS, Reader(self._stated_delay, pa.int32())),
        }

    def _time(self, text: str) -> int:
        seconds = read_time(text)
        if re.match(r"\d\d?:\d\d(?!:)", text) and self._seconds_lost:
            raise values.AmbiguousValueError(
                "has lost its seconds, which the delays still have. Ingest the original file, or save times as hh:mm:ss"
            )
        return seconds

    @cached_property
    def _seconds_lost(self) -> bool:
        times = self.rows.distinct("real_time_arr", "real_time_dep")
        if not self._observed or any(time.count(":") == 2 for time in times):
            return False
        return any(delay % 60 for delay in map(self._stated_delay, self.rows.distinct(*_DELAYS)) if delay)

    def _stated_delay(self, text: str) -> int | None:
        return stated_delay(text, self._delays_grouped)


def read_punctuality(path: Path) -> pa.Table:
    """Read a file in the columns of `bronze.events`, without keeping it. Real times may be missing."""
    with expanded(path, str(path)) as plain:
        sheet = open_sheet(plain, str(path), [PUNCTUALITY])
        sheet.require_whole()
        file = Punctuality(sheet, observed=False)
        table = file.read()
    file.rows.warn_of_bad_rows()
    return table


def _as_shuffled(events: pa.Table) -> pa.Table:
    return events.set_column(events.column_names.index("shuffled"), "shuffled", pa.repeat(True, len(events)))


def _write(tables: Iterator[pa.Table], target: Path) -> None:
    first = next(tables)
    searched = ["service_date", "raw_sequence", "provisional", "op_id", "shuffled"]
    with parquet_writer(target, first.schema, searched) as writer:
        list(in_threads(writer.write_table, chain([first], tables), threads=1, ahead=2))  # while the next are read


def _parse(plain: Path, raw: RawFile, target: Path) -> None:
    Punctuality(open_sheet(plain, raw.origin, [PUNCTUALITY])).write(raw.sequence, target)


EVENTS_CACHE = ParsedCache("events", _parse)


def _times_without_a_date(columns: Columns) -> Iterator[tuple[pa.Array, str]]:
    for day, time in _MOMENTS.values():
        yield pc.and_(columns[day].is_null(), columns[time].is_valid()), f"{time.upper()} has no {day.upper()}"


def _moment(day: pa.Array, time: pa.Array) -> pa.Array:
    seconds = numbers(day) * np.int64(DAY) + numbers(time)
    return masked(seconds * 1_000_000, is_valid(day) & is_valid(time), pa.timestamp("us"))
