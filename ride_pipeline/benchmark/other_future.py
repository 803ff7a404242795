"""A copy of a data folder's silver that is the same up to a moment, and differs after it."""

from collections.abc import Collection
from datetime import timedelta
from pathlib import Path
from typing import Literal, get_args

from ride_pipeline.gold.arrays import moments
from ride_pipeline.gold.journeys import BENCHMARK
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.schema import By
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.tides import BRONZE_STOPS
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS
from ride_pipeline.store.tables.weather import WEATHER

Change = Literal["observed times", "later trains", "later lines", "later stops"]
CHANGES: tuple[Change, ...] = get_args(Change)

_CHANGED = (EVENTS, JOURNEYS, STOP_VISITS, TRIPS, WEATHER)
_RUNNING = timedelta(days=2)  # how far a running train's service day can be from the moment


def write_other_future(folder: DataFolder, root: Path, time: int, changes: Collection[Change]) -> DataFolder:
    """Make the copy in the empty directory `root`. It links to the files that stay the same, and has no gold.

    With any change, it ends two days after the moment.
    """
    at = moments(time).item()
    first_day, last_day = (at - _RUNNING).date(), (at + _RUNNING).date()
    months, other = months_between(first_day, last_day), DataFolder(root)
    with other.lock():  # which marks it as a data folder
        for path in (folder.settings_file, folder.root / "raw"):
            if path.exists():
                (root / path.name).symlink_to(path)
    for table in (BRONZE_STOPS, *(table for table in TABLES if table.layer == "silver")):
        (root / table.path).mkdir(parents=True, exist_ok=True)
        for partition in folder.partitions(table):
            if not changes or table.by != By.MONTH or partition < months[0]:
                other.file(table, partition).symlink_to(folder.file(table, partition))
    if not changes:
        return other

    flags = {change.replace(" ", "_"): change in changes for change in CHANGES}
    variables = flags | {"moment": at, "first_day": first_day, "last_day": last_day} | vars(BENCHMARK)
    with sql.reading(folder, *_CHANGED, partitions=months) as db:
        for name, value in variables.items():
            db.execute(f"set variable {name} = $value", {"value": value}).fetchall()
        sql.store(db, "trains", "other_future/trains.sql")
        for table in _CHANGED:
            sql.store(db, f"other_{table.name}", f"other_future/{table.name}.sql")
            day = "time" if table == WEATHER else "service_date"
            for month in set(months) & set(folder.partitions(table)):
                rows = db.sql(f"from other_{table.name} where date_trunc('month', {day}) = '{month}-01'")
                rows.to_parquet(str(other.file(table, month)))
    return other
