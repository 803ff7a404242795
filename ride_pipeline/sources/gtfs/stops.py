"""Reading a GTFS `stops.txt`."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.sources.cache import ParsedCache
from ride_pipeline.sources.files import limits, values
from ride_pipeline.sources.files.columns import Form, locate
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Columns, Reader, Rows, decoded
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.raw import RawFile

STOP_LIST, TIMETABLE = "stops", "timetable"  # their kinds in raw
STOPS = Form(
    "a GTFS list of stops",
    {column: [] for column in ("stop_id", "stop_name", "stop_lat", "stop_lon", "parent_station", "location_type")},
    {},
    topic="GTFS stops",
)


def id_reader(*missing: str) -> Reader:
    """A reader of ids and names that takes words such as `None` as text. Only a blank or `missing` is no value."""
    words = pa.array(sorted({"na", "n/a", "nan", "nat", "none", "null"}))

    def as_written(spellings: pa.Array) -> pa.Array:
        text = pc.utf8_trim_whitespace(spellings)
        is_text = pc.and_not(pc.is_in(pc.utf8_lower(text), words), pc.is_in(text, pa.array(missing, pa.string())))
        return pc.if_else(is_text, text, pa.scalar(None, pa.string()))

    return Reader(usual=as_written)


def read_stops(sheet: Sheet) -> tuple[pa.Table, Rows]:
    """The good rows, as `stop_id`, `stop_name`, `stop_lat`, `stop_lon`, `parent_station` and `source_row`."""
    positions = locate(STOPS, sheet.header, sheet.name, optional=list(STOPS.columns)[2:])
    if ("stop_lat" in positions) != ("stop_lon" in positions):
        locate(STOPS, sheet.header, sheet.name, optional=["parent_station", "location_type"])  # names the missing one
    rows, tables = Rows(sheet, positions), []
    readers = {
        "stop_id": id_reader(),
        "stop_name": id_reader("NaN", "nan", "NULL", "null"),
        "stop_lat": Reader(partial(_degrees, most=90), pa.float64()),
        "stop_lon": Reader(partial(_degrees, most=180), pa.float64()),
        "parent_station": id_reader(),
    }
    for columns in rows.read(readers, ["stop_id"], partial(_conflicts, {})):
        tables.append(decoded(pa.table(columns)))
        if rows.count > limits.NETWORK_ROWS:
            raise RideError(
                f"{sheet.name} has more than the limit of {limits.NETWORK_ROWS:,} stops. Keep the railway's own."
            )
    return _with_listed_parents(pa.concat_tables(tables)), rows


def _degrees(text: str, most: int) -> float:
    if abs(degrees := values.decimal(text)) > most:
        raise values.BadValueError(f"is not between -{most} and {most} degrees")
    return degrees


def _conflicts(seen: dict[str, tuple[object, ...]], columns: Columns) -> Iterator[tuple[pa.Array, str]]:
    rows = zip(*(column.to_pylist() for column in columns.values()), strict=True)
    yield pa.array([seen.setdefault(row[0], row) != row for row in rows], pa.bool_()), "its id is on an earlier row"


def _with_listed_parents(stops: pa.Table) -> pa.Table:
    """Undo what a table program does to a column with blanks: `NaN` for a blank, and `12.0` for 12."""
    listed = set(stops["stop_id"].to_pylist())

    def parent(text: str | None) -> str | None:
        if text is None or text in listed:
            return text
        whole = re.sub(r"^(\d+)\.0$", r"\1", text)
        return whole if whole in listed else values.clean_text(text)

    parents = pa.array(map(parent, stops["parent_station"].to_pylist()), pa.string())
    return stops.drop_columns("parent_station").append_column("parent_station", parents)


def _parse(plain: Path, raw: RawFile, target: Path) -> None:
    pq.write_table(read_stops(open_sheet(plain, raw.origin, [STOPS]))[0], target)


STOPS_CACHE = ParsedCache("stops", _parse)
