"""Raw files as Parquet, so that a CSV is parsed once: by `ingest`, which must read it anyway.

This is a cache. What is missing, or was made by other code, is made again from raw.
"""

from pathlib import Path

import pyarrow.parquet as pq

from ride_pipeline.sources.files.compression import packing
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.infrabel.read_punctuality import Punctuality
from ride_pipeline.sources.raw import RawFile, opened
from ride_pipeline.sources.release.read_weather import write_weather
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import rename_in
from ride_pipeline.store.folder import DataFolder


def cache_of(folder: DataFolder, raw: RawFile, what: str = "events") -> Path:
    return folder.state / "cache" / f"parsed-{what}" / f"{raw.sequence}-{raw.sha256[:16]}-{code_digest(__name__)[:16]}"


def write_events(sheet: Sheet, raw_sequence: int, target: Path) -> Punctuality:
    """Write a punctuality file's rows just as `bronze.events` stores them."""
    file = Punctuality(sheet)
    tables = file.tables(raw_sequence)
    first = next(tables)
    counters = [name for name in first.column_names if name.endswith(("_ts", "_row"))]
    with pq.ParquetWriter(
        target,
        first.schema,
        compression="zstd",
        use_dictionary=[name for name in first.column_names if name not in counters],
        write_statistics=["service_date", "raw_sequence", "provisional", "op_id"],
        store_schema=False,  # so that readers see plain text
    ) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    return file


def parsed_events(folder: DataFolder, raw: RawFile, scratch: Path) -> Path:
    if not (cached := cache_of(folder, raw)).exists():
        with opened(folder, raw, scratch) as plain:
            write_events(open_sheet(plain, raw.origin), raw.sequence, scratch / "parsed")
        rename_in(scratch / "parsed", cached)
    return cached


def forget_events(folder: DataFolder, but: list[RawFile]) -> None:
    wanted = {cache_of(folder, raw) for raw in but}
    for cached in set((folder.state / "cache" / "parsed-events").glob("*")) - wanted:
        cached.unlink(missing_ok=True)


def parsed_weather(folder: DataFolder, raw: RawFile) -> Path:
    """A kept weather file as Parquet, which most are already."""
    if raw.file.endswith(".parquet"):
        return raw.path(folder)
    if not (cached := cache_of(folder, raw, "weather")).exists():
        with folder.scratch() as scratch, opened(folder, raw, scratch) as plain:
            if packing(plain) != "parquet":
                write_weather(open_sheet(plain, raw.origin), plain := scratch / "parsed")
            rename_in(plain, cached)
    return cached
