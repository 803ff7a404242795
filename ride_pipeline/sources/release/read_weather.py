"""Weather in the release's columns that was saved as text, made into Parquet again."""

import re
from datetime import datetime, time, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.sources.files import values
from ride_pipeline.sources.files.columns import WEATHER, locate
from ride_pipeline.sources.files.dates import date_reader, read_time
from ride_pipeline.sources.files.rows import Reader, Rows, decoded
from ride_pipeline.sources.files.sheet import Sheet

_MOMENT = re.compile(r"(?P<day>.*?)(?:[ T](?P<time>\d\d?:[\d:.]+( ?[AP]M)?) ?(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?)?")


def write_weather(sheet: Sheet, target: Path) -> Rows:
    """`time` is written as ISO text, with its zone if it has one."""
    rows = Rows(sheet, locate(WEATHER, sheet.header, sheet.name))
    read_date = date_reader(lambda: ({_parts(text)["day"] for text in rows.distinct("time")}, ()))

    def moment(text: str) -> str:
        if serial := re.fullmatch(r"(\d{5})([.,]\d+)", text):  # a spreadsheet's days
            parts = {"day": serial[1], "time": f"0{serial[2]}", "zone": ""}
        else:
            parts = _parts(text)
        midnight = datetime.combine(read_date(parts["day"]), time())
        return f"{midnight + timedelta(seconds=read_time(parts['time'] or '0:00'))}{parts['zone'] or ''}"

    readers = dict.fromkeys(WEATHER.columns, Reader(values.decimal, pa.float64()))
    readers |= {"op_id": Reader(lambda text: values.whole_number(text, grouped), pa.int32()), "time": Reader(moment)}
    grouped = rows.grouped("op_id")
    schema = pa.schema({column: reader.type for column, reader in readers.items()})
    with pq.ParquetWriter(target, schema, compression="zstd") as writer:
        for columns in rows.read(readers, ["op_id", "time"]):
            writer.write_table(decoded(pa.table(columns)).select(schema.names))
    return rows


def _parts(text: str) -> dict[str, str]:
    match = _MOMENT.fullmatch(text)
    return match.groupdict() if match else {"day": text, "time": "", "zone": ""}
