"""Reading the trips of a GTFS timetable: their routes, their stop times and the days on which they run."""

import re
import tempfile
from collections.abc import Mapping
from datetime import date
from pathlib import Path, PurePosixPath

import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.columns import Form, locate
from ride_pipeline.sources.files.compression import expanded, zip_members
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Reader, Rows, decoded
from ride_pipeline.sources.files.values import BadValueError
from ride_pipeline.sources.gtfs.stops import id_reader

Schedule = dict[str, pa.Table]  # by GTFS's name of the table, such as `stop_times`

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def read_schedule(path: Path, name: str) -> Schedule:
    """Read a GTFS zip. Times are seconds of the service day, and a table that the zip lacks has no rows."""
    members = {PurePosixPath(member).name.lower(): member for member in zip_members(path, name)}
    if not {"calendar.txt", "calendar_dates.txt"} & set(members):
        raise RideError(f"{name} has neither calendar.txt nor calendar_dates.txt, so its trips run on no day.")
    schedule = {}
    with tempfile.TemporaryDirectory() as scratch:
        for table, (required, optional) in _tables().items():
            readers, parts = {**required, **optional}, []
            if member := members.get(f"{table}.txt"):
                with expanded(path, name, Path(scratch), member=member) as plain:
                    parts = _read(plain, f"{table}.txt in {name}", required, optional)
            no_rows = pa.schema({column: reader.type for column, reader in readers.items()}).empty_table()
            schedule[table] = pa.concat_tables(parts) if parts else no_rows
    return schedule


def _read(plain: Path, name: str, required: Mapping[str, Reader], optional: Mapping[str, Reader]) -> list[pa.Table]:
    with plain.open("rb") as file:
        if len(file.read(4096).split()) < 2:  # publishers ship a calendar with only its header
            return []
    form = Form(f"GTFS's {name.partition(' ')[0]}", {column: [] for column in (*required, *optional)}, {})
    sheet = open_sheet(plain, name, [form])
    rows = Rows(sheet, locate(form, sheet.header, name, optional=list(optional)))
    parts = [
        decoded(pa.table(block)).drop_columns("source_row") for block in rows.read({**required, **optional}, required)
    ]
    rows.warn_of_bad_rows()
    return parts


def _tables() -> dict[str, tuple[dict[str, Reader], dict[str, Reader]]]:
    """For each table, the readers of its required columns and of its optional ones."""

    def texts(*columns: str) -> dict[str, Reader]:
        return {column: id_reader() for column in columns}

    def numbers(*columns: str) -> dict[str, Reader]:
        return {column: Reader(_whole_number, pa.int32()) for column in columns}

    def days(*columns: str) -> dict[str, Reader]:
        return {column: Reader(_day, pa.date32()) for column in columns}

    times = {column: Reader(_seconds, pa.int32()) for column in ("arrival_time", "departure_time")}
    return {
        "routes": (texts("route_id") | numbers("route_type"), texts("route_short_name", "route_long_name")),
        "trips": (texts("route_id", "service_id", "trip_id"), texts("trip_short_name", "trip_headsign")),
        "stop_times": (
            texts("trip_id", "stop_id") | numbers("stop_sequence"),
            times | numbers("pickup_type", "drop_off_type"),
        ),
        "calendar": (texts("service_id") | numbers(*_WEEKDAYS) | days("start_date", "end_date"), {}),
        "calendar_dates": (texts("service_id") | days("date") | numbers("exception_type"), {}),
    }


def _whole_number(text: str) -> int:
    if not (found := re.fullmatch(r"([0-9]{1,9})(\.0*)?", text)):
        raise BadValueError("is not a whole number")
    return int(found[1])


def _seconds(text: str) -> int:
    if not (found := re.fullmatch(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?", text)):
        raise BadValueError("is not a time like 08:15:00 or 25:15:00")
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadValueError("is not a date like 20250320") from None
