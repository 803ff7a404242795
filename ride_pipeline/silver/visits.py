"""A source's visits in travel order, without repeats, with true delays and without impossible times."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.runtime.clock import days_of, offset_changes
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import encoded, is_true, is_valid, numbers, repeated_numbers, replaced, take_rows
from ride_pipeline.store.tables.trips import POSSIBLE_DELAY_SEC

# An observed time cannot be right if it is this early or this late, or this far before one at an earlier point.
_LIMITS = {"earliest_sec": POSSIBLE_DELAY_SEC[0], "latest_sec": POSSIBLE_DELAY_SEC[1], "backward_sec": 2 * 3600}
_SIDES = ("arrival", "departure")
_SECOND = timedelta(seconds=1)
_MARGIN = timedelta(days=4)  # trips run past the month's end
_CHANGES = pa.schema([("begins", pa.timestamp("us")), ("ends", pa.timestamp("us")), ("shift_sec", pa.int64())])


def ordered_visits(db: sql.Connection) -> pa.Table:
    """Read `source_visits` in travel order, each with its delays and its `trip` of `numbered_trips`."""
    rows = encoded(sql.on_rows(db, "silver/trips/visits.sql"))
    return with_clock_delays(take_rows(rows, np.lexsort((numbers(rows["position"]), numbers(rows["trip"])))))


def with_clock_delays(visits: pa.Table) -> pa.Table:
    """Add the delays as the clock times give them. `repaired_visits` corrects the few that are wrong."""
    for side in _SIDES:
        delay = pc.seconds_between(visits[f"planned_{side}"], visits[f"observed_{side}"])
        visits = visits.append_column(f"{side}_delay_sec", delay)
    return visits


def revisits(visits: pa.Table) -> pa.Table:
    """List each `trip` that has two visits to one point, or to unknown ones."""
    point = np.where(is_valid(visits["op_id"]), numbers(visits["op_id"]), -1).astype(np.uint32)
    return pa.table({"trip": repeated_numbers(numbers(visits["trip"]).astype(np.int64) << 32 | point) >> 32})


def repaired_visits(db: sql.Connection, visits: pa.Table, zone: ZoneInfo, month: str) -> pa.Table:
    """Repair `ordered_visits`."""
    repairs = _find_repairs(db, visits, clock_changes(zone, month))
    rows, wanted = numbers(repairs["row_id"]), np.ones(len(visits), bool)
    wanted[rows] = ~is_true(repairs["repeated"])
    visits = replaced(visits, rows, repairs.drop_columns(["row_id", "repeated"]))
    for delay in (f"{side}_delay_sec" for side in _SIDES):  # all are possible now, and so are small
        visits = visits.drop_columns([delay, f"stated_{delay}"]).append_column(delay, visits[delay].cast(pa.int32()))
    return take_rows(visits.drop_columns("position"), np.flatnonzero(wanted))


def _find_repairs(db: sql.Connection, visits: pa.Table, changes: pa.Table) -> pa.Table:
    db.register("clock_changes", changes)
    irregular = sql.on_rows(db, "silver/trips/irregular.sql", _LIMITS, visits=visits, revisits=revisits(visits))
    rows = np.flatnonzero(np.isin(numbers(visits["trip"]), irregular["trip"].to_numpy()))
    chosen = take_rows(visits, rows).append_column("row_id", pa.array(rows))
    return sql.on_rows(db, "silver/trips/repairs.sql", _LIMITS, irregular_visits=chosen)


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
