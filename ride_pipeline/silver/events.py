"""Laying the benchmark's events out as arrays, in travel order. SQL decides them, and would take a sort for this."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.silver.visit_columns import place_in_trip
from ride_pipeline.store.arrays import is_true, is_valid, numbers, replaced, take, take_rows

_TYPES = pa.array(["A", "D", "P"])


def split_visits(visits: pa.Table, rules: pa.Table) -> pa.Table:
    """Make the events of visits in travel order, given what `sql/silver/split.sql` says of each."""
    arrives, departs, passes = (is_true(rules[name]) for name in ("arrives", "departs", "passes"))
    sides = np.flatnonzero(np.column_stack([arrives, departs]))
    row, leaving = sides >> 1, (sides & 1).astype(bool)
    passing, reversed_sec = passes.take(row), take(rules["reversed_sec"], row)
    of_side = row + len(visits) * (leaving | is_valid(reversed_sec))

    def times(kind: str) -> pa.Array:
        return take(pa.chunked_array(visits[f"{kind}_arrival"].chunks + visits[f"{kind}_departure"].chunks), of_side)

    return pa.table(
        {
            "journey": numbers(visits["trip"]).take(row) + np.int32(1),
            "op_id": take(visits["op_id"], row),
            "event_type": pa.DictionaryArray.from_arrays(np.maximum(passing * np.int32(2), leaving), _TYPES),
            "arr_line_id": take(visits["arr_line_id"], row, ~leaving),
            "dep_line_id": take(visits["dep_line_id"], row, leaving | passing),
            "planned_ts": times("planned"),
            "observed_ts": times("observed"),
            "reversed_sec": reversed_sec,
        }
    )


def of_journeys(events: pa.Table, journeys: pa.ChunkedArray) -> pa.Table:
    """Take the events of some journeys, each with its `place` among all."""
    places = np.flatnonzero(np.isin(numbers(events["journey"]), journeys.to_numpy()))
    return take_rows(events, places).append_column("place", pa.array(places))


def repaired(events: pa.Table, changes: pa.Table, trains: pa.Table) -> pa.Table:
    """Apply the rows of `sql/silver/changes.sql`, and add the other columns of `silver.events`."""
    places, wanted = numbers(changes["place"]), np.ones(len(events), bool)
    wanted[places] = ~is_true(changes["dropped"])
    mended = replaced(events.drop_columns("reversed_sec"), places, changes.select(["planned_ts", "observed_ts"]))
    kept = take_rows(mended, np.flatnonzero(wanted))
    journey = numbers(kept["journey"])
    of_train = take_rows(trains.select(["train_id", "service_date", "provisional"]), np.subtract(journey, 1, dtype=int))
    return pa.table(
        {name: rows[name] for rows in (kept, of_train) for name in rows.column_names}
        | {
            "event_seq": place_in_trip(journey),
            "delay_sec": pc.seconds_between(kept["planned_ts"], kept["observed_ts"]).cast(pa.int32()),
        }
    )
