"""When the clocks of a time zone change."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa

from ride_pipeline.runtime.clock import days_of, offset_changes

_SECOND = timedelta(seconds=1)
_MARGIN = timedelta(days=4)  # trips run past the month's end
_SCHEMA = pa.schema([("begins", pa.timestamp("us")), ("ends", pa.timestamp("us")), ("shift_sec", pa.int64())])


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
    return pa.Table.from_pylist(rows, _SCHEMA)
