"""A source's visits in travel order, without repeats, with true delays and without impossible times."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.runtime.clock import days_of, offset_changes
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store import sql
from ride_pipeline.store.repeats import register_revisits
from ride_pipeline.store.tables.trips import POSSIBLE_DELAY_SEC

# An observed time cannot be right if it is this early or this late, or this far before one at an earlier point.
_LIMITS = {"earliest_sec": POSSIBLE_DELAY_SEC[0], "latest_sec": POSSIBLE_DELAY_SEC[1], "backward_sec": 2 * 3600}
_REPAIRED = ("arrival_delay_sec", "departure_delay_sec", "observed_arrival", "observed_departure")
_SECOND = timedelta(seconds=1)
_MARGIN = timedelta(days=4)  # trips run past the month's end
_CHANGES = pa.schema([("begins", pa.timestamp("us")), ("ends", pa.timestamp("us")), ("shift_sec", pa.int64())])


def ordered_visits(db: sql.Connection) -> pa.Table:
    """Read `source_visits` in travel order, each with its delays and its `trip` of `numbered_trips`."""
    rows = db.sql(sql.query("silver/trips/visits.sql")).to_arrow_table()
    order = pa.array(np.lexsort((rows["position"].to_numpy(), rows["trip"].to_numpy())))
    return pa.table(list(in_threads(lambda column: _encoded(column).take(order), rows.columns)), rows.column_names)


def repaired_visits(db: sql.Connection, visits: pa.Table, zone: ZoneInfo, month: str) -> pa.Table:
    """Repair `ordered_visits`."""
    repairs = _find_repairs(db, visits, clock_changes(zone, month))
    repaired, repeated = np.zeros((2, len(visits)), bool)
    repaired[repairs["row_id"].to_numpy()] = True
    repeated[repaired] = repairs["repeated"].to_numpy()
    for name in _REPAIRED:
        column = pc.replace_with_mask(visits[name], repaired, repairs[name].combine_chunks())
        visits = visits.drop_columns(name).append_column(name, column)
    used = ["position", "stated_arrival_delay_sec", "stated_departure_delay_sec"]
    return visits.drop_columns(used).filter(pa.array(~repeated))


def encoded(rows: pa.Table) -> pa.Table:
    """Put each column in one piece, and its text in a dictionary, which is quick to reorder and to write."""
    return pa.table(list(in_threads(_encoded, rows.columns)), rows.column_names)


def _encoded(column: pa.ChunkedArray) -> pa.Array:
    if column.type != pa.string():
        return column.combine_chunks()
    if column.null_count == len(column):
        return pa.nulls(len(column), pa.dictionary(pa.int32(), pa.string()))
    # Sorted, so that the file's bytes do not depend on the order in which the rows came.
    found = column.dictionary_encode().combine_chunks()
    texts = found.dictionary.sort()
    return pa.DictionaryArray.from_arrays(pc.index_in(found.dictionary, texts).take(found.indices), texts)


def _find_repairs(db: sql.Connection, visits: pa.Table, changes: pa.Table) -> pa.Table:
    numbered = visits.append_column("row_id", pa.array(np.arange(len(visits))))
    db.register("visits", numbered)
    db.register("clock_changes", changes)
    register_revisits(db, "visits", "trip", "op_id")
    sql.store(db, "irregular_trips", "silver/trips/irregular.sql", **_LIMITS)
    repairs = db.sql(sql.query("silver/trips/repairs.sql"), params=_LIMITS).to_arrow_table()
    db.unregister("visits")
    return repairs


def clock_changes(zone: ZoneInfo, month: str) -> pa.Table:
    """List the clock changes in and around a month.

    The local times from `begins` up to `ends` are skipped if `shift_sec` is positive, and else come twice.
    """
    first, last = days_of(month)
    old, changes = offset_changes(zone, first - _MARGIN, last + _MARGIN)
    rows = []
    for at, new in changes:
        rows.append({"begins": at + min(old, new), "ends": at + max(old, new), "shift_sec": (new - old) // _SECOND})
        old = new
    return pa.Table.from_pylist(rows, _CHANGES)
