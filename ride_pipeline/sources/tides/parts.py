"""Joining the Parquet files that are the parts of one partition, so that the rule of days sees each day whole."""

import re
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.compression import container_format
from ride_pipeline.sources.files.records import parquet_metadata
from ride_pipeline.sources.outcome import Candidate

_PARTITION = re.compile(r"(\w+)=(.*)")
_DAY_KEYS = ("service_date", "date")
_PART = re.compile(r"part[-_.]\d|data_\d|[0-9a-f]{32}-\d")  # as Spark, Dask, DuckDB and Arrow name them
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def join_parts(
    files: Sequence[Candidate], scratch: Path, refuse: Callable[[RideError | OSError, str], None]
) -> list[Candidate]:
    """The files in their order, with each partition of a TIDES table as one Parquet file.

    That file has every row and column of the parts, and the columns that their directories' names give, as in
    `service_date=2025-03-31/`. If one part is damaged, the partition is refused whole.
    """
    groups: dict[object, list[Candidate]] = {}
    for place, file in enumerate(files):
        groups.setdefault(_partition_of(file) or place, []).append(file)
    joined = []
    for partition, parts in groups.items():
        kinds = {part: _kind(part) for part in parts} if isinstance(partition, str) else {}
        tables = sorted({kind for kind in kinds.values() if kind and kind != "damaged"})
        joined += [part for part in parts if not (tables and kinds[part])]
        for table in tables:
            try:
                chosen = [part for part in parts if kinds[part] in (table, "damaged")]
                joined.append(_join(chosen, str(partition), scratch))
            except (RideError, OSError) as error:
                refuse(error, str(partition))
    return joined


def _location(file: Candidate) -> PurePath:
    return PurePath(file.name if file.unpacked else file.path.parent.resolve() / file.path.name)


def _partition_values(file: Candidate) -> dict[str, str]:
    found = filter(None, map(_PARTITION.fullmatch, _location(file).parent.parts))
    return {match[1]: unquote(match[2]) for match in found}


def _partition_of(file: Candidate) -> str | None:
    """The directory of a file's partition, less the levels that split a service day further. None for a whole file."""
    location, keys = _location(file), _partition_values(file)
    if location.suffix.lower() not in (".parquet", ".parq", ".pq", "") or location.name.startswith("_"):
        return None
    if not keys:
        return str(location.parent) if _PART.match(location.name) else None
    by_time = (*_DAY_KEYS, "year", "month", "day", "service_month")
    kept = [part for part in location.parent.parts if not (match := _PARTITION.fullmatch(part)) or match[1] in by_time]
    return str(PurePath(*kept))


def _kind(file: Candidate) -> str | None:
    with suppress(RideError, OSError):
        if container_format(file.path) != "parquet" and file.path.stat().st_size:
            return None
        columns = {name.lower() for name in parquet_metadata(file.path, file.name).schema.names}
        if "trip_id_performed" not in columns:
            return None
        return "stop_visits" if "trip_stop_sequence" in columns else "trips_performed"
    return "damaged"


def _join(parts: Sequence[Candidate], partition: str, scratch: Path) -> Candidate:
    parts = list({_location(part): part for part in sorted(parts, key=_location)}.values())
    footers = [parquet_metadata(part.path, part.name) for part in parts]
    columns = {name for footer in footers for name in footer.schema.names}
    if len(parts) == 1 and columns >= _partition_values(parts[0]).keys():
        return parts[0]
    size = sum(footer.row_group(group).total_byte_size for footer in footers for group in range(footer.num_row_groups))
    if size > limits.FILE_BYTES or sum(footer.num_rows for footer in footers) > limits.PARQUET_ROWS:
        raise RideError(
            f"{partition} holds more than the limit of {limits.PARQUET_ROWS:,} rows or "
            f"{limits.FILE_BYTES // limits.MB:,} MB. Partition it by service_date."
        )
    target = Path(tempfile.mkdtemp(dir=scratch)) / "joined.parquet"
    try:
        empty = [_with_values(part, pq.read_schema(part.path).empty_table()) for part in parts]
        schema = pa.unify_schemas([table.schema for table in empty], promote_options="permissive").remove_metadata()
        with pq.ParquetWriter(target, schema, compression="zstd") as writer:
            for part in parts:
                with pq.ParquetFile(part.path) as file:
                    for batch in file.iter_batches():
                        tables = [schema.empty_table(), _with_values(part, pa.Table.from_batches([batch]))]
                        writer.write_table(pa.concat_tables(tables, promote_options="permissive").cast(schema))
    except pa.ArrowException as error:
        raise RideError(f"The Parquet files in {partition} are damaged, or their columns differ: {error}") from None
    return Candidate(target, partition, named=False, unpacked=True)


def _with_values(part: Candidate, table: pa.Table) -> pa.Table:
    for key, value in _partition_values(part).items():
        if key not in table.column_names:
            text = pa.scalar(None if value == _NO_VALUE else value, pa.string())
            table = table.append_column(key, pa.repeat(text, len(table)))
    return table
