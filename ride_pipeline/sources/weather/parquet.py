"""Weather files in the release's columns."""

import shutil
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.weather.coverage import measure, months_of
from ride_pipeline.sources.weather.text import parsed_weather
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import numbers, take_rows
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import rename_in, value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.parquet import parquet_writer
from ride_pipeline.store.tables.weather import VARIABLES, WEATHER

_FAULTS = {
    "no_point": "op_id is empty or not a whole number",
    "no_time": "time is empty or not a date and time like 2025-03-01 14:00",
    "off_the_hour": "time is not a whole hour",
    "out_of_time": "time is not between 1940 and 2100",
}
_MONTHS_READ_IN_PLACE = 3
_ROWS_AT_ONCE = 1 << 21


def describe(folder: DataFolder, path: Path, name: str) -> dict[str, Any]:
    """Check a Parquet file of weather, and return its sidecar's details."""
    try:
        with sql.connect(folder) as db:
            db.execute(f"create view readings as {_typed(db, folder, path, name)}").fetchall()
            found = db.execute(sql.query("raw/weather_faults.sql")).fetchall()[0]
            counts = dict(zip(["rows", *_FAULTS, *VARIABLES], found, strict=True))
            _refuse_faults(counts, name)
            details = measure(db)
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.BinderException) as error:
        cause = str(error).splitlines()[0].replace(str(path), name)
        raise RideError(f"{name}: this weather file cannot be read ({cause}). Save it again.") from None
    if not details:
        raise RideError(f"{name}: no hour has all of {', '.join(VARIABLES)}.")
    return {"rows": counts["rows"], **details}


def _refuse_faults(counts: dict[str, Any], name: str) -> None:
    if not counts["rows"]:
        raise RideError(f"{name}: this weather file has no rows.")
    for fault, cause in _FAULTS.items():
        if counts[fault] is not None:
            raise RideError(f"{name}: in row {counts[fault] + 1:,}, {cause}. Mend the file and ingest it again.")
    if empty := [variable for variable in VARIABLES if not counts[variable]]:
        raise RideError(f"{name}: there is no number in {', '.join(empty)}. Weather needs all six variables.")


def _typed(db: sql.Connection, folder: DataFolder, path: Path, name: str, by_precedence: bool = False) -> str:
    """Make a query for the file's rows in our types. What is no finite number is null.

    A row's `position` is its place in the file or, `by_precedence`, lowest for the row of a clock hour that counts:
    as the authors have it, the last. Where times have a zone, that is the latest, however the file is sorted.
    """
    described = db.execute(f"describe from {sql.scan([path])}").fetchall()
    columns = {column.strip().lower(): (sql.identifier(column), kind) for column, kind, *_ in described}
    if missing := [column for column in WEATHER.names if column not in columns]:
        raise RideError(f"{name}: this looks like weather, but it lacks {', '.join(missing)}.")
    point, _ = columns["op_id"]
    time, instant = _times(*columns["time"], folder.settings.railway.timezone)
    selected = [
        f"case when try_cast({point} as integer) = try_cast({point} as double) then try_cast({point} as integer) end"
        " as op_id",
        f"{time} as time",
    ]
    for variable in VARIABLES:
        number = f"try_cast({columns[variable][0]} as float)"
        selected.append(f"case when abs({number}) < 1e9 then {number} end as {variable}")
    position = "file_row_number"
    if by_precedence:  # when clocks go back, the UTC offset falls
        quarters_ahead = f"coalesce((epoch_ms({time}) - epoch_ms({instant})) // 900000, 0)"
        position = f"{quarters_ahead} * {1 << 32} - file_row_number"
    return f"select {', '.join(selected)}, {position} as position from {sql.scan([path])}"


def _times(column: str, kind: str, zone: str) -> tuple[str, str]:
    """Make expressions for a column in the railway's clock time, and as an instant.

    A time without a zone is a clock time already, and its instant is null.
    """
    instant, naive = f"try_cast({column} as timestamptz)", f"try_cast({column} as timestamp)"
    zoned = f"timezone({sql.literal(zone)}, {instant})"
    if kind == "VARCHAR":
        if_zoned = rf"case when regexp_matches({column}, ':\d\d(\.\d+)? ?(Z|UTC|[+-][\d:]+)$') then"
        return f"{if_zoned} {zoned} else {naive} end", f"{if_zoned} {instant} end"
    return (zoned, instant) if kind == "TIMESTAMP WITH TIME ZONE" else (naive, "null::timestamptz")


def readings(db: sql.Connection, folder: DataFolder, raw: RawFile) -> str:
    """Make a query for a kept file's rows, from which those of one month are quick to select."""
    typed = _typed(db, folder, parsed_weather(folder, raw), raw.origin, by_precedence=True)
    if len(months_of([raw])) <= _MONTHS_READ_IN_PLACE:
        return typed
    # A long file is sorted by point, so each month would read all of it. It is regrouped once instead.
    version = value_digest([code_digest(__name__), folder.settings.railway.timezone])
    copy = folder.state / "cache" / "weather" / raw.sha256[:16] / f"{version[:16]}.parquet"
    if not copy.exists():
        with folder.scratch() as scratch:
            if not copy.exists():  # else another month's thread came first
                _write_by_month(db, typed, scratch / "copy")
                shutil.rmtree(copy.parent, ignore_errors=True)  # what other code made
                rename_in(scratch / "copy", copy)
    return f"from {sql.scan([copy])}"


def _write_by_month(db: sql.Connection, typed: str, target: Path) -> None:
    """Write rows so that no row group mixes months. Readers then pass over the other months by their statistics."""

    select = f"select *, date_diff('month', date '1970-01-01', time)::smallint as month from ({typed})"
    batches = db.sql(select).to_arrow_reader(_ROWS_AT_ONCE)
    with parquet_writer(target, batches.schema.remove(len(batches.schema) - 1), ["time"]) as writer:

        def write(rows: pa.RecordBatch) -> None:
            months, table = numbers(rows["month"]), pa.table(rows).drop_columns("month")
            order = np.argsort(months, kind="stable")
            for month in np.split(order, np.flatnonzero(np.diff(months[order])) + 1):
                writer.write_table(take_rows(table, month))

        list(in_threads(write, batches, threads=1))  # while the next are read
