"""The analysts' tables, which keep every train of the source: stop visits, trips and link days.

They are made alike for every source, from two tables or views that the source defines in the draft's database:

    source_trips   service_date, train_id, relation, category, direction, operator, cancelled, provisional, source
    source_visits  service_date, train_id, position (a whole number that rises along the trip), op_id,
                   op_name (if op_id is null), is_stop, stop_status, {planned,observed}_{arrival,departure} (local
                   clock times), stated_{arrival,departure}_delay_sec (or null), {arr,dep}_line_id

A further column goes to the column of that name in `silver.trips` or `silver.stop_visits`, which is otherwise null.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ride_pipeline.silver.journeys import complete_paths
from ride_pipeline.silver.visit_columns import with_derived_columns
from ride_pipeline.silver.visits import ordered_visits, repaired_visits
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import encoded, is_true, numbers, take_rows
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.tables.trips import LINK_DAYS, STOP_VISITS, TRIPS

# Brussel-Zuid, -Kapellekerk, -Centraal, -Congres and -Noord
NORTH_SOUTH_JUNCTION = (220, 217, 215, 216, 221)

_OF_THE_TRIP = ["service_date", "train_id", "relation", "category", "direction", "operator", "provisional"]
_OF_AN_END = [
    *("trip", "op_id", "op_name", "hour", "peak"),
    *("planned_arrival", "planned_departure", "arrival_delay_sec", "departure_delay_sec"),
]


def write_infrabel_trips(draft: Draft, visits: pa.Table | None) -> None:
    """Write the three tables from the visits that cleaning has read or, without those, from the authors' events."""
    source = "release" if visits is None else "infrabel"
    sql.store(draft.db, "source_trips", "silver/trips/infrabel_trips.sql", source=source)
    if visits is None:
        draft.db.execute(f"create view source_visits as {sql.query('silver/trips/released_visits.sql')}").fetchall()
    write_trips(draft, NORTH_SOUTH_JUNCTION, visits)


def write_trips(draft: Draft, measuring_points: Sequence[int] = (), visits: pa.Table | None = None) -> None:
    """Write the three tables, once the month's journeys and paths are written. `visits` spare reading them again.

    A trip's punctuality is measured on its first arrival at one of the `measuring_points`, or else at its destination.
    """
    db, railway = draft.db, draft.folder.settings.railway
    sql.store(db, "numbered_trips", "silver/trips/numbered_trips.sql")
    visits = repaired_visits(db, ordered_visits(db) if visits is None else visits, railway.zone, draft.partition)
    points = db.sql("select op_id, op_name from silver.op_nodes order by op_id").to_arrow_table()
    visits = with_derived_columns(visits, points, railway.on_time_sec, measuring_points)
    with draft.writing(STOP_VISITS, [stop_visits := _stop_visits(db, visits)]):
        db.register("visits", visits)
        for end in ("origin", "destination", "measured"):
            db.register(end, take_rows(visits.select(_OF_AN_END), np.flatnonzero(is_true(visits[f"is_{end}"]))))
        trips = sql.padded(TRIPS, sql.query("silver/trips/trips.sql"))
        draft.write(TRIPS, f"select * exclude (trip) {trips}", {"on_time_sec": railway.on_time_sec})
        db.unregister("visits")
        db.register("runs", sql.on_rows(db, "silver/trips/runs.sql", visits=stop_visits))
    db.register("run_paths", complete_paths(db, db.sql(sql.query("silver/trips/run_paths.sql")).to_arrow_table()))
    draft.write(LINK_DAYS, sql.query("silver/trips/link_days.sql"))


def _stop_visits(db: sql.Connection, visits: pa.Table) -> pa.Table:
    """Put the visits, with their trips' columns, in the table's columns. Text stays encoded."""
    trips = encoded(db.table("numbered_trips").select(*_OF_THE_TRIP).to_arrow_table())
    trips = take_rows(trips, numbers(visits["trip"]).astype(np.int64))
    given = {name: rows[name] for rows in (trips, visits) for name in rows.column_names}
    nothing = pa.nulls(len(visits), pa.dictionary(pa.int32(), pa.string()))
    absent = {c.name: nothing if c.type == "VARCHAR" else pa.nulls(len(visits)) for c in STOP_VISITS.columns}
    return pa.table(absent | given).select(STOP_VISITS.names)
