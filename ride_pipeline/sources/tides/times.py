"""Reading TIDES timestamps, and moving between UTC and a railway's clock in SQL."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.runtime.clock import offset_changes
from ride_pipeline.sources.files.dates import read_timestamp
from ride_pipeline.sources.files.rows import Reader
from ride_pipeline.sources.files.values import AmbiguousValueError, BadValueError
from ride_pipeline.store import sql

_ISO = (
    r"^(?P<clock>20\d\d-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d:\d\d)"
    r"(?:\.\d{1,9})?(?P<zone>Z|[+-]\d\d(?::?\d\d)?)?$"
)
_MARGIN = timedelta(days=15)  # longer than any train runs


def time_reader(read_day: Callable[[str], date]) -> Reader:
    """A reader of timestamps. A `Reader` gives one number for a cell, so `unpack` takes its result apart."""

    def read(text: str) -> int:
        if re.fullmatch(r"\d{10,19}(\.0+)?", text):
            raise AmbiguousValueError(
                "is a count since 1970, which may be of UTC or of local time. Save times like 2025-03-31T08:15:00Z"
            )
        if not re.search(r"\d[:.hu]\d|^\d{5}(,\d+)?$", text):
            raise BadValueError("is not a date with a time")
        days = 0
        if late := re.search(r"(?<=\d[T ])(2[4-9]|[34]\d)(?=:)", text):  # GTFS's way to stay on the service day
            days, hour = divmod(int(late[0]), 24)
            text = f"{text[: late.start()]}{hour:02}{text[late.end() :]}"
        moment = read_timestamp(text, read_day) + timedelta(days)
        return 2 * int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) + bool(moment.tzinfo)

    return Reader(read, pa.int64(), _read_iso)


def unpack(packed: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The times, and for each whether it is in UTC because its text named a zone. The others are clock times."""
    times = pc.shift_right(packed, 1).cast(pa.timestamp("s")).cast(pa.timestamp("us"))
    return times, pc.bit_wise_and(packed, 1).cast(pa.bool_())


def _read_iso(spellings: pa.Array) -> pa.Array:
    """Read the standard's own spelling in bulk. Any other gives null."""
    parts = pc.extract_regex(spellings, _ISO)
    clock, zone = (pc.struct_field(parts, name) for name in ("clock", "zone"))
    zoned = pc.not_equal(zone, "")
    try:
        times = pc.binary_join_element_wise(clock, pc.if_else(zoned, zone, "Z"), "").cast(pa.timestamp("s", "UTC"))
    except pa.ArrowInvalid:  # such as 30 February, which the slow way will find
        return pa.nulls(len(spellings), pa.int64())
    return pc.add(pc.multiply(times.cast(pa.int64()), 2), zoned.cast(pa.int64()))


def define_clock(db: sql.Connection, zone: ZoneInfo, first: date, last: date) -> None:
    """Add macros that hold for the trains of these service days. They are many times quicker than ICU's functions.

    `utc_offset(instant)` is what to add to a time in UTC to get the clock time. `to_utc_before(clock)` and
    `to_utc_after(clock)` go the other way. They differ only in the hour that a clock change repeats or skips, which
    they read by the offset before and after the change. `to_utc_near(clock, instant)` takes the nearer of the two.
    """
    start, changes = offset_changes(zone, first - _MARGIN, last + _MARGIN)
    offsets = [start, *(offset for _, offset in changes)]

    def offset_at(time: str, shift: Callable[[timedelta, timedelta], timedelta]) -> str:
        def case(moment: datetime, old: timedelta, new: timedelta) -> str:
            return f"when {time} >= timestamp '{moment + shift(old, new)}' then {new.total_seconds():.0f}"

        cases = [case(moment, old, new) for (moment, new), old in zip(changes, offsets, strict=False)]
        return f"to_seconds(case when false then 0 {' '.join(reversed(cases))} else {start.total_seconds():.0f} end)"

    db.execute(
        f"""
        create or replace macro utc_offset(instant) as {offset_at("instant", lambda old, new: timedelta())};
        create or replace macro to_utc_before(clock) as clock - {offset_at("clock", max)};
        create or replace macro to_utc_after(clock) as clock - {offset_at("clock", min)};
        create or replace macro to_utc_near(clock, instant) as if(
            abs(epoch(to_utc_after(clock)) - epoch(instant)) < abs(epoch(to_utc_before(clock)) - epoch(instant)),
            to_utc_after(clock),
            to_utc_before(clock)
        );
        """
    ).fetchall()
