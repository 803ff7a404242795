"""The tracked trains as silver's events and journeys. One that the feed has dropped is cleaned for the last time."""

from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd
import pyarrow as pa

from ride_pipeline.silver.as_of import clean_as_of
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.tides import BRONZE_STOPS

_NAMES = ["train_id", "name", "trip_id"]  # silver calls a trip by one of these


@dataclass(frozen=True)
class CleanedTrains:
    at: int = 0  # the poll's timestamp
    tables: dict[Table, pa.Table] = field(default_factory=dict)

    def updated(self, folder: DataFolder, events: pd.DataFrame, trips: pd.DataFrame, now: int) -> "CleanedTrains":
        """Those of a later poll, from the tracker's `events` and their `listed_trips`."""
        # The trips of one number go together, since their names depend on each other.
        last_listed = events.groupby(["service_date", "train_id"]).until.transform("max")
        changed = last_listed >= self.at
        rows = _stop_visits(folder, events[changed & (events.until != now)], trips)
        at = datetime.fromtimestamp(now, folder.settings.railway.zone).replace(tzinfo=None)
        tables = dict(zip((EVENTS, JOURNEYS), clean_as_of(folder, rows, at), strict=False))
        if not changed.all():
            kept = _keys(events[~changed])
            for table, fresh in tables.items():
                tables[table] = pa.concat_tables([_among(self.tables[table], kept), fresh])
        return CleanedTrains(now, tables)


def _stop_visits(folder: DataFolder, dropped: pd.DataFrame, trips: pd.DataFrame) -> pa.Table:
    """What a train has passed unobserved must not seem to be still to come."""
    tracked = pd.concat([dropped.assign(ahead=False), trips.assign(ahead=trips.ahead & trips.running)])
    with sql.reading(folder, BRONZE_STOPS) as db:
        db.register("tracked", pa.Table.from_pandas(tracked, preserve_index=False))
        sql.store(db, "events", "gtfs/unfinished.sql")
        return db.sql(sql.query("gtfs/stop_visits.sql")).to_arrow_table()


def _keys(events: pd.DataFrame) -> pd.MultiIndex:
    names = events.drop_duplicates("trip").melt("service_date", _NAMES)
    return pd.MultiIndex.from_frame(names[["service_date", "value"]])


def _among(rows: pa.Table, keys: pd.MultiIndex) -> pa.Table:
    own = rows.select(["service_date", "train_id"]).to_pandas(date_as_object=False)
    return rows.filter(pd.MultiIndex.from_frame(own).isin(keys)).combine_chunks()
