"""Passengers counted per train and station. Infrabel publishes none, so this is a user's own file."""

from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import values
from ride_pipeline.sources.files.columns import Form, locate
from ride_pipeline.sources.files.compression import expanded
from ride_pipeline.sources.files.dates import date_reader
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.files.rows import Reader, Rows, SetAside, decoded

COUNTS = ("alighting", "boarding", "load")
_POINT = ("op_id", "op_name")
_FORM = Form(
    "a file of passenger counts",
    {
        "service_date": ["date"],
        "train_id": ["train"],
        "op_id": ["station id"],
        "op_name": ["station"],
        **{count: [count, f"{count} train", f"{count} station"] for count in COUNTS},
    },
    {
        "date": r"\bdate\b|\bday\b|datum|datdep",
        "train": r"train|trein",
        "station": r"station|\bstop\b|\bgare\b",
        "id": r"(station|stop|gare) ?id\b",
        "alighting": r"\balight|descen|uitstap",
        "boarding": r"\bboard(ing|ed|ers)|\bmont(ee|ant)|\b(in|op)stap",
        "load": r"\bload|\bcharge|bezetting",
    },
)


def read_passenger_counts(path: Path) -> tuple[pd.DataFrame, list[SetAside]]:
    """Read the good rows, as `service_date`, `train_id`, `op_id` or else `op_name`, and counts; and the bad rows."""
    name = str(path)
    with expanded(path, name) as plain:
        sheet = open_sheet(plain, name, [_FORM])
        rows = Rows(sheet, locate(_FORM, sheet.header, name, optional=[*_POINT, *COUNTS]))
        points, counts = ([column for column in group if column in rows.positions] for group in (_POINT, COUNTS))
        for found, group in ((points, _POINT), (counts, COUNTS)):
            if not found:
                raise RideError(f"{name} looks like {_FORM.title}, but it needs one of the columns {', '.join(group)}.")
        keys = ["service_date", "train_id", points[0]]
        grouped = rows.grouped("train_id", "op_id", *counts)
        number = Reader(partial(values.whole_number, grouped=grouped), pa.int32())
        readers = {
            "service_date": Reader(date_reader(lambda: (rows.distinct("service_date"), ())), pa.date32()),
            "train_id": Reader(partial(values.train_id, grouped=grouped)),
            points[0]: number if points[0] == "op_id" else Reader(str.upper),
            **dict.fromkeys(counts, number),
        }
        table = pa.concat_tables(decoded(pa.table(columns)) for columns in rows.read(readers, keys))
    found = table.to_pandas(date_as_object=False).drop_duplicates([*keys, *counts])
    if len(twice := found[found.duplicated(keys, keep=False)].sort_values([*keys, "source_row"])):
        raise RideError(
            f"{name}: lines {twice.source_row.iloc[0]} and {twice.source_row.iloc[1]} give different counts for one "
            "day, train and station. Keep one row for each; add up counts by door or carriage first."
        )
    return found[keys + counts].astype(dict.fromkeys(counts, float)).reset_index(drop=True), rows.set_aside
