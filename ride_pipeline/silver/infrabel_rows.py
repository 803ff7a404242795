"""Bronze's rows as trains and their visits in travel order. A monthly file needs no more than a look at its keys."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.network.step import define_spelling
from ride_pipeline.silver.visit_columns import opens_run
from ride_pipeline.silver.visits import with_clock_delays
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import is_true, is_valid, numbers, replaced, take, take_rows

_OF_THE_TRAIN = ["train_id", "service_date", "train_relation", "operator", "relation_direction", "provisional"]
_OF_THE_VISIT = {
    "op_id": "op_id",
    "planned_arrival": "planned_arr_ts",
    "planned_departure": "planned_dep_ts",
    "observed_arrival": "observed_arr_ts",
    "observed_departure": "observed_dep_ts",
    "stated_arrival_delay_sec": "stated_arr_delay_sec",
    "stated_departure_delay_sec": "stated_dep_delay_sec",
    "arr_line_id": "arr_line_id",
    "dep_line_id": "dep_line_id",
    "activity_code": "activity_code",
}


def trains_and_visits(db: sql.Connection, rows: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Take `encoded` rows of `bronze.events`, and return the trains, and their visits as `ordered_visits` gives them.

    The trains come by day and id, each with its `journey`, which is its `trip` + 1, and with what its first row says.
    """
    rows = _placed(db, rows)
    key = numbers(rows["service_date"]).astype(np.int64) << 32 | numbers(rows["train_id"])
    position = numbers(rows["position"])
    order = np.argsort(position, kind="stable")
    order = order[np.argsort(key[order], kind="stable")]
    opens = opens_run(key[order])
    first_rows = np.minimum.reduceat(numbers(rows["source_row"])[order] << 32 | order, np.flatnonzero(opens))
    trains = take_rows(rows.select(_OF_THE_TRAIN), first_rows & 0xFFFFFFFF)

    visits = {ours: take(rows[theirs], order) for ours, theirs in _OF_THE_VISIT.items()}
    visits |= {
        "trip": np.cumsum(opens, dtype=np.int32) - 1,
        "position": position[order],
        "op_name": take(rows["op_name"], order, ~is_valid(visits["op_id"])),
        "stop_status": pa.nulls(len(order), rows["op_name"].type),
    }
    visits["is_stop"] = sql.on_rows(db, "silver/trips/infrabel_stops.sql", visits=pa.table(visits))[0]
    journeys = pa.array(np.arange(1, len(trains) + 1, dtype=np.int32))
    return trains.append_column("journey", journeys), with_clock_delays(pa.table(visits))


def _placed(db: sql.Connection, rows: pa.Table) -> pa.Table:
    """Add each row's `position` in its trip. Those of daily and shuffled files get a point and a `source_row` too."""
    unordered = np.flatnonzero(~is_valid(rows["op_id"]) | is_true(rows["shuffled"]))
    db.register("unordered", take_rows(rows, unordered).append_column("row_id", pa.array(unordered)))
    define_spelling(db)
    sql.store(db, "daily_points", "silver/daily_points.sql")
    sql.store(db, "daily_rows", "silver/daily_order.sql")
    sql.store(db, "unknown_names", "silver/unknown_names.sql")
    found = sql.on_rows(db, "silver/daily_positions.sql")
    db.unregister("unordered")
    db.execute("drop table daily_points; drop table daily_rows").fetchall()
    rows = rows.append_column("position", pc.shift_left(rows["source_row"], 20))
    return replaced(rows, numbers(found["row_id"]), found.drop_columns("row_id"))
