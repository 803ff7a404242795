"""Weather in the release's columns that was saved as text, made into Parquet again."""

import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.sources.cache import ParsedCache
from ride_pipeline.sources.files import values
from ride_pipeline.sources.files.columns import Form, locate
from ride_pipeline.sources.files.compression import container_format
from ride_pipeline.sources.files.dates import date_reader, read_timestamp, split_timestamp
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Reader, Rows, decoded
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables import weather

WEATHER = Form("a weather file", {name: [] for name in weather.WEATHER.names}, {}, "weather")


def write_weather(sheet: Sheet, target: Path) -> Rows:
    """Write a sheet's good rows as Parquet. `time` is ISO text, with its zone if it has one."""
    rows = Rows(sheet, locate(WEATHER, sheet.header, sheet.name))
    read_date = date_reader(lambda: ({split_timestamp(text)[0] for text in rows.distinct("time")}, ()))
    readers = dict.fromkeys(WEATHER.columns, Reader(values.decimal, pa.float64()))
    readers |= {
        "op_id": Reader(lambda text: values.whole_number(text, grouped), pa.int32()),
        "time": Reader(lambda text: str(read_timestamp(text, read_date))),
    }
    grouped = rows.grouped("op_id")
    schema = pa.schema({column: reader.type for column, reader in readers.items()})
    with pq.ParquetWriter(target, schema, compression="zstd") as writer:
        for columns in rows.read(readers, ["op_id", "time"]):
            writer.write_table(decoded(pa.table(columns)).select(schema.names))
    return rows


def parsed_weather(folder: DataFolder, raw: RawFile) -> Path:
    """A kept weather file as Parquet, which most are already."""
    if raw.file.endswith(".parquet"):
        return raw.path(folder)
    with folder.scratch() as scratch:
        return ParsedCache("weather", _parse).get(folder, raw, scratch)


def _parse(plain: Path, raw: RawFile, target: Path) -> None:
    if container_format(plain) == "parquet":
        shutil.copyfile(plain, target)
    else:
        write_weather(open_sheet(plain, raw.origin, [WEATHER]), target)
