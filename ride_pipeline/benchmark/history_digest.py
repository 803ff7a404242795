"""Hashes of the silver that an `extended` model or a study can read beside its tier.

They are of rows, not of files: a later day in the same month, or a rebuild to the same rows, changes none.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas.util import hash_array

from ride_pipeline.gold.arrays import offsets, ranges
from ride_pipeline.runtime.clock import days_of, months_between
from ride_pipeline.runtime.progress import progress
from ride_pipeline.sources.gtfs.stops import TIMETABLE
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.files import value_digest, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import partition_digest
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.schema import WHOLE, Table
from ride_pipeline.store.tables.gold import LINKS, POINTS
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS
from ride_pipeline.store.tables.weather import WEATHER

_NO_ROWS = "none"
_SALT = np.uint64(0x9E3779B97F4A7C15)  # any large odd number; pandas hashes 0 to 0


def history_digests(
    folder: DataFolder, tier: str, first_day: date, last_day: date, *, weather: bool, study: bool
) -> dict[str, str]:
    """Hash each partition that has such rows, by a key like "silver.events/2025-03", for a tier of these days."""
    readable = list(_readable(folder, first_day, last_day, weather, study))
    digests = {
        f"{table.key}/{partition}": _rows_digest(folder, [(table, partition), *((t, tier) for t in pinned)], select)
        for table, partition, select, pinned in progress(readable, "Hashing the history")
        if folder.file(table, partition).exists()
    }
    digests |= {f"raw.timetable/the timetable {raw.sequence}": raw.sha256[:16] for raw in raw_files(folder, TIMETABLE)}
    return {key: digest for key, digest in digests.items() if digest != _NO_ROWS}


def _readable(
    folder: DataFolder, first_day: date, last_day: date, weather: bool, study: bool
) -> Iterator[tuple[Table, str, str, list[Table]]]:
    """Yield each partition with a query for the rows that count, and the tier's tables which that query needs."""
    next_day = last_day + timedelta(days=1)  # whose first trains are in the timetable before midnight
    columns = {EVENTS: "*", JOURNEYS: "*"}
    if not is_infrabel(folder):  # Infrabel's categories are in the relations
        columns[TRIPS] = "service_date, train_id, category"
    for month in folder.partitions(JOURNEYS):
        start, end = days_of(month)
        final = f"not provisional and service_date <= '{min(end, next_day)}'"
        for table in columns if start <= next_day else []:
            yield table, month, f"select {columns[table]} from {table.key} where {final}", []
    last_day = next_day if study else last_day  # a study follows the last day's trains past midnight
    for month in months_between(first_day, last_day):
        start, end = days_of(month)
        days = f"between '{max(start, first_day)}' and '{min(end, last_day)}'"
        if weather:
            rows = f"from silver.weather semi join gold.points using (op_id) where time::date {days}"
            yield WEATHER, month, rows, [POINTS]
        if study:
            counts = "alightings, boardings, departure_load"
            rows = f"from silver.stop_visits where coalesce({counts}) is not null and service_date {days}"
            yield STOP_VISITS, month, f"select service_date, train_id, stop_seq, op_id, {counts} {rows}", []
    lengths = "select link_id, u_node_id, v_node_id, distance_m from silver.node_links"
    links = f"{lengths} semi join gold.links using (link_id)"
    yield NODE_LINKS, WHOLE, links, [LINKS]
    tracks = "select line_section_id, nb_tracks from silver.line_sections semi join gold.links using (line_section_id)"
    yield LINE_SECTIONS, WHOLE, tracks, [LINKS]


def _rows_digest(folder: DataFolder, partitions: list[tuple[Table, str]], select: str) -> str:
    """Hash a query's rows in any order. It takes a pass over them, so the answer is cached by the files' hashes."""

    def key() -> str:
        return value_digest([select, [partition_digest(folder, *partition) for partition in partitions]])[:32]

    cached = folder.state / "cache" / "history" / key()
    with suppress(OSError):
        return cached.read_text(encoding="utf-8")
    with sql.connect(folder) as db:
        try:
            for table, partition in partitions:
                sql.expose(db, folder, table, [partition])
            sums = [int(row_hashes(rows).sum()) for rows in db.sql(select).to_arrow_reader(1 << 17) if len(rows)]
        except (duckdb.IOException, duckdb.InvalidInputException, OSError):
            return "damaged"
    digest = f"{sum(sums) % 2**64:016x}" if sums else _NO_ROWS
    if key() == cached.name:  # else a build replaced a file meanwhile
        with suppress(OSError):  # the folder may be read-only
            write_text(cached, digest)
    return digest


def row_hashes(rows: pa.RecordBatch) -> NDArray[np.uint64]:
    """Hash each row. DuckDB's `hash` may change with its version, and its `md5` is ten times slower."""
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.columns:
        hashes = hash_array(hashes * _SALT + _value_hashes(column))
    return hashes


def _value_hashes(values: pa.Array) -> NDArray[np.uint64]:
    """Hash each value, by its content alone. A null gives 0."""
    known = values.drop_null()
    if pa.types.is_list(known.type):
        lengths = pc.list_value_length(known).to_numpy()
        places = ranges(np.zeros_like(lengths), lengths).astype(np.uint64)
        totals = np.cumsum(np.append(np.uint64(0), hash_array((_value_hashes(known.flatten()) + places + 1) * _SALT)))
        found = np.diff(totals[offsets(lengths)])
    elif pa.types.is_string(known.type):
        coded = known.dictionary_encode()
        found = hash_array(coded.dictionary.to_numpy(zero_copy_only=False), categorize=False)[coded.indices.to_numpy()]
    else:
        found = hash_array(known.to_numpy(zero_copy_only=False))
    hashes = np.zeros(len(values), np.uint64)
    hashes[np.asarray(values.is_valid())] = found ^ _SALT
    return hashes
