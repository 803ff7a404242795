"""Match a folder's points to the stations of a GTFS timetable, by name and place."""

from pathlib import Path

import pyarrow as pa

from ride_pipeline.sources.files.compression import check_file, expanded
from ride_pipeline.sources.files.encodings import require_known_encoding
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.gtfs.stops import STOPS, read_stops
from ride_pipeline.sources.gtfs.timetable import stops_member
from ride_pipeline.store import sql
from ride_pipeline.store.catalog import point_totals_view

SAME_NAME_M = 2000  # how far apart two lists may place one station, if they give it the same name
SIMILAR_NAME_M = 300  # and if its names are only alike

# A name's words, without case, accents or a remark in brackets, and with one word for a saint.
_COMPARABLE = r"""
    create macro comparable(name) as list_transform(
        regexp_extract_all(upper(strip_accents(regexp_replace(name, '\(.*?\)', '', 'g'))), '[\pL\pM\pN]+'),
        lambda word: if(word in ('SAINT', 'SAINTE', 'SINT', 'SANKT', 'STE'), 'ST', word)
    )
"""


def read_timetable_stops(path: Path, country: str | None) -> pa.Table:
    """Read a `stops.txt`, or that of a whole GTFS zip."""
    name = str(path)
    check_file(path, name)
    with expanded(path, name, member=stops_member(path, name)) as plain:
        sheet = open_sheet(plain, name, [STOPS])
        require_known_encoding(plain, name, country, remedy="Save it as UTF-8, as GTFS requires.")
        stops, rows = read_stops(sheet)
    rows.warn_of_bad_rows()
    return stops


def match_stations(db: sql.Connection, stops: pa.Table | None) -> None:
    """Store `timetable_stops`, like `bronze.stops`, and `matches`. Without `stops`, both are empty.

    `db` has the tables that the views `silver.stations` and `silver.station_names` read.
    """
    db.execute(sql.query("macros/spelling.sql")).fetchall()
    db.execute(_COMPARABLE).fetchall()
    db.execute(point_totals_view()).fetchall()
    db.execute(f"create table silver.stations as {sql.query('views/stations.sql')}").fetchall()
    db.execute(f"create view silver.station_names as {sql.query('views/station_names.sql')}").fetchall()
    if stops is None:
        db.execute("create table timetable_stops as from bronze.stops limit 0").fetchall()
    else:
        db.register("listed", stops.append_column("raw_sequence", pa.repeat(0, len(stops))))
        sql.store(db, "timetable_stops", "bronze/tides/stops.sql")
    sql.store(db, "matches", "export/matches.sql", same_name_m=SAME_NAME_M, similar_name_m=SIMILAR_NAME_M)
