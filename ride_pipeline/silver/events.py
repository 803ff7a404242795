"""Laying the benchmark's events out as arrays, in travel order. SQL decides them, and would take a sort for this."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.silver.visit_columns import sum_before

_TYPES = pa.array(["A", "D", "P"])


def split_visits(visits: pa.Table, rules: pa.Table) -> pa.Table:
    """Make the events of visits in travel order, given what `sql/silver/split.sql` says of each."""
    arrives, departs, passes = (rules[name].to_numpy() for name in ("arrives", "departs", "passes"))
    sides = np.flatnonzero(np.column_stack([arrives, departs]))
    row, leaving = sides >> 1, (sides & 1).astype(bool)
    passing, reversed_sec = passes[row], rules["reversed_sec"].combine_chunks().take(row)
    of_side = row + len(visits) * (leaving | np.asarray(reversed_sec.is_valid()))

    def times(kind: str) -> pa.Array:
        both = [visits[f"{kind}_{side}"].combine_chunks() for side in ("arrival", "departure")]
        return pa.concat_arrays(both).take(of_side)

    return pa.table(
        {
            "journey": visits["trip"].to_numpy()[row] + np.int32(1),
            "op_id": visits["op_id"].take(row),
            "event_type": pa.DictionaryArray.from_arrays(np.where(passing, np.int32(2), leaving), _TYPES),
            "arr_line_id": visits["arr_line_id"].take(pa.array(row, mask=leaving)),
            "dep_line_id": visits["dep_line_id"].take(pa.array(row, mask=~(leaving | passing))),
            "planned_ts": times("planned"),
            "observed_ts": times("observed"),
            "reversed_sec": reversed_sec,
        }
    )


def of_journeys(events: pa.Table, journeys: pa.ChunkedArray) -> pa.Table:
    """Take the events of some journeys, each with its `place` among all."""
    places = np.flatnonzero(pc.is_in(events["journey"], journeys.combine_chunks().cast(pa.int32())))
    return events.take(places).append_column("place", pa.array(places))


def repaired(events: pa.Table, repairs: pa.Table, trains: pa.Table) -> pa.Table:
    """Apply the `repairs`, which are in the order of their places, and add the other columns of `silver.events`."""
    changed, dropped = np.zeros((2, len(events)), bool)
    changed[repairs["place"].to_numpy()] = True
    dropped[changed] = repairs["dropped"].to_numpy()
    columns = {name: events[name].combine_chunks() for name in events.drop_columns("reversed_sec").column_names}
    for name in ("planned_ts", "observed_ts"):
        columns[name] = pc.replace_with_mask(columns[name], pa.array(changed), repairs[f"new_{name}"].combine_chunks())
    kept = pa.table(columns).filter(pa.array(~dropped))
    journey = kept["journey"].to_numpy()
    of_train = trains.take(journey - 1)
    return pa.table(
        {name: rows[name] for rows in (kept, of_train) for name in rows.column_names}
        | {
            "event_seq": (sum_before(journey, np.ones(len(kept), np.int32)) + 1).astype(np.int32),
            "delay_sec": pc.seconds_between(kept["planned_ts"], kept["observed_ts"]).cast(pa.int32()),
        }
    )
