"""When the clocks of a time zone change."""

from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pyarrow as pa

from ride_pipeline.runtime.clock import days_of

_STEP = timedelta(minutes=15)  # every zone changes on a quarter of an hour
_MARGIN = timedelta(days=4)  # trips run past the month's end
_SCHEMA = pa.schema([("begins", pa.timestamp("us")), ("ends", pa.timestamp("us")), ("shift_sec", pa.int64())])


def clock_changes(zone: ZoneInfo, month: str) -> pa.Table:
    """List the clock changes in and around a month.

    The local times from `begins` up to `ends` are skipped if `shift_sec` is positive, and else come twice.
    """
    first, last = (datetime.combine(day, time(), UTC) for day in days_of(month))
    instants = (first - _MARGIN + step * _STEP for step in range((last - first + 2 * _MARGIN) // _STEP))
    clock = (instant.astimezone(zone).replace(tzinfo=None) for instant in instants)
    jumps = ((before + _STEP, after) for before, after in pairwise(clock) if after != before + _STEP)
    return pa.Table.from_pylist(
        [
            {"begins": min(old, new), "ends": max(old, new), "shift_sec": int((new - old).total_seconds())}
            for old, new in jumps
        ],
        _SCHEMA,
    )
