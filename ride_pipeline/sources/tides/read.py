"""Reading TIDES `stop_visits` and `trips_performed` into Parquet, with the bad rows set aside."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.sources.cache import ParsedCache
from ride_pipeline.sources.files import limits, values
from ride_pipeline.sources.files.columns import Form, label_words, locate
from ride_pipeline.sources.files.compression import expanded
from ride_pipeline.sources.files.dates import date_reader, split_timestamp
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Reader, Rows, SetAside
from ride_pipeline.sources.files.sheet import Sheet, UnrecognizedError
from ride_pipeline.sources.gtfs.stops import id_reader
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.tides.times import time_reader, unpack
from ride_pipeline.store import sql

STOP_VISITS, TRIPS_PERFORMED = "stop_visits", "trips_performed"  # the standard's tables, and their kinds in raw
TRIP_KEY = ("service_date", "trip_id_performed")
TIMES = tuple(f"{which}_{side}_time" for which in ("schedule", "actual") for side in ("arrival", "departure"))

_KEYS = {STOP_VISITS: (*TRIP_KEY, "trip_stop_sequence"), TRIPS_PERFORMED: TRIP_KEY}
_COUNTS = ("boarding_1", "boarding_2", "alighting_1", "alighting_2", "departure_load")
_TRIP_TEXTS = ("trip_id_scheduled", "route_id", "route_type", "route_type_agency")
_MISSING = ("NA", "NaN", "nan")  # the standard's words for no value, and pandas'
# Columns that only the standard's other tables have, which share many columns with ours.
_OTHER_TABLES = {"location ping id", "passenger event id", "transaction id", "event timestamp"}

# The standard's words, and what else people write for them, GTFS-Realtime's among those.
_STOP_STATUSES = {
    "Scheduled": (),
    "Skipped": ("canceled", "cancelled"),
    "Added": ("unscheduled",),
    "Missing": ("no data",),
}
_TRIP_STATUSES = {
    "Scheduled": (),
    "Added": ("new", "replacement"),
    "Unscheduled": (),
    "Canceled": ("cancelled", "deleted"),
    "Duplicated": (),
}


def _form(title: str, *columns: str) -> Form:
    labels = {"service_date": ["date"]}  # its name in drafts of the standard
    return Form(title, labels | {column: [] for column in columns}, {"date": "^date$"}, topic="TIDES")


# One form finds the header of both tables, since they have too many columns in common to be told apart by counting.
TIDES = _form(
    "a TIDES table",
    *("trip_id_performed", "trip_stop_sequence", "stop_id", "vehicle_id", "schedule_relationship", *_TRIP_TEXTS[:3]),
)


@dataclass(frozen=True)
class Parsed:
    """What was found in a file."""

    kind: str
    rows: Rows
    days: dict[str, int]  # the rows kept, by ISO date
    repeats: int  # the rows that were an exact repeat of another


def parse(db: sql.Connection, sheet: Sheet, target: Path, *, observed: bool = True) -> Parsed:
    """Write a file's good rows, one for each key. Without `observed`, it may lack the columns of actual times.

    The columns have the standard's names. Beside each time, `<name>_is_utc` tells a time in UTC from a clock time.
    """
    kind = kind_of(sheet)
    rows, readers = _stop_visits(sheet, observed) if kind == STOP_VISITS else _trips_performed(sheet)
    tables = _tables(rows, readers, required=[*_KEYS[kind], *["stop_id"] * (kind == STOP_VISITS)])
    first = next(tables)
    with pq.ParquetWriter(target, first.schema, compression="zstd", store_schema=False) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    repeats = _keep_one_row_per_key(db, rows, target, _KEYS[kind])
    days = db.execute(f"select service_date::varchar, count(*) from {sql.scan([target])} group by all order by all")
    return Parsed(kind, rows, dict(days.fetchall()), repeats)


def read_stop_visits(path: Path) -> pa.Table:
    """A file's rows as `parse` writes them, without keeping it. It may lack actual times."""
    name = str(path)
    with tempfile.TemporaryDirectory() as scratch, expanded(path, name) as plain, _connect(Path(scratch)) as db:
        sheet = open_sheet(plain, name, [TIDES])
        if kind_of(sheet) != STOP_VISITS:
            raise RideError(f"{name} is TIDES trips_performed, which has no times. Give a stop_visits file.")
        file = parse(db, sheet, parsed := Path(scratch) / "parsed", observed=False)
        file.rows.warn_of_bad_rows()
        return db.sql(f"from {sql.scan([parsed])}").to_arrow_table()


def _connect(scratch: Path) -> sql.Connection:
    db = duckdb.connect(config={"temp_directory": str(scratch / "parse-spill")})
    db.execute("set enable_progress_bar = false").fetchall()
    return db


def _parse_again(plain: Path, raw: RawFile, target: Path) -> None:
    with _connect(target.parent) as db:
        parse(db, open_sheet(plain, raw.origin, [TIDES]), target)


TIDES_CACHE = ParsedCache("tides", _parse_again)


def kind_of(sheet: Sheet) -> str:
    """Which of the two tables a sheet is. Raises `UnrecognizedError` for any other."""
    header = {label_words(label).replace(" ", "") for label in sheet.header}

    def has(*columns: str) -> bool:
        return any(label_words(column).replace(" ", "") in header for column in columns)

    if has(*_OTHER_TABLES) or not has("trip_id_performed", "trip_stop_sequence", "trip_id_scheduled"):
        raise UnrecognizedError(f"{sheet.name} is neither stop_visits nor trips_performed, the TIDES tables we read.")
    return STOP_VISITS if has("trip_stop_sequence", "stop_id", *TIMES) else TRIPS_PERFORMED


def _stop_visits(sheet: Sheet, observed: bool) -> tuple[Rows, dict[str, Reader]]:
    extras = ("schedule_relationship", "door_status", *_COUNTS)
    form = _form("TIDES stop_visits", *_KEYS[STOP_VISITS][1:], "stop_id", *TIMES, *extras)
    positions = locate(form, sheet.header, sheet.name, optional=[*extras, *TIMES])
    # A feed may time only arrivals, or only departures.
    pairs = [TIMES[side::2] if observed else TIMES[side : side + 1] for side in range(2)]
    if not any(set(pair) <= positions.keys() for pair in pairs):
        locate(form, sheet.header, sheet.name, optional=extras if observed else [*extras, *TIMES[2:]])  # raises
    rows = Rows(sheet, positions)
    read_day = _day_reader(rows)
    number = Reader(partial(values.whole_number, grouped=rows.grouped(*_COUNTS)), pa.int32())
    return rows, {
        "service_date": Reader(read_day, pa.date32()),
        "trip_id_performed": id_reader(*_MISSING),
        "trip_stop_sequence": number,
        "stop_id": id_reader(*_MISSING),
        **dict.fromkeys(TIMES, time_reader(read_day)),
        "schedule_relationship": _one_of(_STOP_STATUSES),
        "door_status": Reader(),
        **dict.fromkeys(_COUNTS, number),
    }


def _trips_performed(sheet: Sheet) -> tuple[Rows, dict[str, Reader]]:
    extras = (*_TRIP_TEXTS, "schedule_relationship")
    form = _form("TIDES trips_performed", "trip_id_performed", *extras)
    rows = Rows(sheet, locate(form, sheet.header, sheet.name, optional=extras))
    return rows, {
        "service_date": Reader(_day_reader(rows), pa.date32()),
        "trip_id_performed": id_reader(*_MISSING),
        **{column: _optional_id_reader(rows, column) for column in _TRIP_TEXTS},
        "schedule_relationship": _one_of(_TRIP_STATUSES),
    }


def _optional_id_reader(rows: Rows, column: str) -> Reader:
    """A reader that undoes what a table program does to whole numbers in a column with blanks: `12.0` for 12."""
    has_point = re.compile(r"\d+\.0").fullmatch
    all_have = cache(lambda: all(map(has_point, rows.distinct(column))))
    return Reader(lambda text: text[:-2] if has_point(text) and all_have() else text)


def _day_reader(rows: Rows) -> Callable[[str], date]:
    def days_of_times() -> set[str]:
        days = set()
        for text in rows.distinct(*TIMES) if rows.positions.keys() & TIMES else ():
            with suppress(values.BadValueError):
                days.add(split_timestamp(text)[0])
        return days

    return date_reader(lambda: (rows.distinct("service_date"), days_of_times()))


def _one_of(words: Mapping[str, tuple[str, ...]]) -> Reader:
    meanings = {spelling: word for word, others in words.items() for spelling in (word.lower(), *others)}

    def read(text: str) -> str:
        if word := meanings.get(label_words(text)):
            return word
        raise values.BadValueError(f"is not one of {', '.join(words)}")

    return Reader(read)


def _tables(rows: Rows, readers: Mapping[str, Reader], required: list[str]) -> Iterator[pa.Table]:
    for columns in rows.read(readers, required):
        for name in (name for name in TIMES if name in columns):
            columns[name], columns[f"{name}_is_utc"] = unpack(columns[name])
        yield pa.table(columns)


def _keep_one_row_per_key(db: sql.Connection, rows: Rows, path: Path, key: tuple[str, ...]) -> int:
    """Drop exact repeats and return their number. A later row that contradicts the first of its key is set aside."""
    scan, keys = sql.scan([path]), ", ".join(key)
    if not db.execute(f"select 1 from {scan} group by {keys} having count(*) > 1 limit 1").fetchall():
        return 0
    distinct = f"select * exclude (source_row), min(source_row) as source_row from {scan} group by all"
    db.execute(
        f"create or replace temp table keyed as "
        f"select *, min(source_row) over (partition by {keys}) as first_row from ({distinct})"
    ).fetchall()
    repeats = rows.count - db.execute("select count(*) from keyed").fetchall()[0][0]
    conflicts = db.execute(
        f"select source_row, first_row, concat_ws(', ', {keys}) from keyed where source_row > first_row "
        f"order by all limit {limits.BAD_ROWS + 1}"
    ).fetchall()
    unit, cause = rows.sheet.unit, f"it has the {', '.join(key[:-1])} and {key[-1]} of"
    rows.withdraw([SetAside(f"{unit} {row}", f"{cause} {unit} {first}", text) for row, first, text in conflicts])
    rows.count -= repeats
    kept = "select * exclude (first_row) from keyed where source_row = first_row order by source_row"
    db.execute(f"copy ({kept}) to {sql.literal(path)} (format parquet, compression zstd); drop table keyed").fetchall()
    return int(repeats)
