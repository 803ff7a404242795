"""The published traffic around a month, which its days are compared with."""

from contextlib import suppress

import duckdb

from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table

_MONTHS_AROUND = 2


def define_nearby_days(db: sql.Connection, table: Table, folder: DataFolder | None) -> None:
    """Make `nearby_days(service_date, trains)`: the table's rows per day in the published months around the draft's."""
    db.execute("create or replace temp table nearby_days (service_date date, trains bigint)").fetchall()
    ((day,),) = db.execute(f"select min(service_date) from {table.key}").fetchall()
    if folder is None or day is None:
        return
    for offset in {*range(-_MONTHS_AROUND, _MONTHS_AROUND + 1)} - {0}:
        year, month = divmod(day.year * 12 + day.month - 1 + offset, 12)
        if (path := folder.file(table, f"{year}-{month + 1:02}")).exists():
            with suppress(duckdb.Error):  # a damaged month is mended by its own rebuild, and must not stop this one
                counts = f"select service_date, count(*) from {sql.scan([path])} group by all"
                db.execute(f"insert into nearby_days {counts}").fetchall()
