"""The columns of `silver.stop_visits` that follow from a visit's times and its place in its trip.

This is the one definition of delay gained. It works on arrays, at a tenth of the cost of SQL's windows.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

_PEAKS = ("off-peak", "morning", "evening")


def with_derived_columns(
    visits: pa.Table, points: pa.Table, on_time_sec: int, measuring_points: Sequence[int]
) -> pa.Table:
    """Add the derived columns to visits that lie in travel order, and the marks is_{origin,destination,measured}."""
    trip = visits["trip"].to_numpy()
    arrival = visits["arrival_delay_sec"]
    served = ~_mask(pc.equal(visits["stop_status"].cast(pa.string()), "Skipped"))
    is_origin, is_destination = _first(trip, served), _last(trip, served)
    measurable = served & _mask(arrival.is_valid()) & np.isin(visits["op_id"].to_numpy(), measuring_points)
    is_measured = _first(trip, measurable | is_destination)
    arrives_at_stop = served & _mask(visits["is_stop"]) & ~is_origin
    columns = {
        "op_name": _names(visits, points),
        "stop_seq": sum_before(trip, np.ones(len(trip), np.int64)) + 1,
        "first_event_seq": sum_before(trip, _event_counts(visits) * served) + 1,
        "on_time": pc.if_else(arrives_at_stop, pc.less(arrival, on_time_sec), None),
        **_delay_gained(visits, served, under_way=served & ~is_origin & ~is_destination),
        **_time_of_day(pc.coalesce(visits["planned_arrival"], visits["planned_departure"])),
        "is_origin": is_origin,
        "is_destination": is_destination,
        "is_measured": is_measured,
    }
    return pa.table({name: visits[name] for name in visits.column_names} | columns)


def _delay_gained(visits: pa.Table, served: Mask, under_way: Mask) -> dict[str, pa.ChunkedArray]:
    """Split each change of delay into standing and running. A change across a missing time counts as running."""
    trip, arrival, departure = visits["trip"].to_numpy(), visits["arrival_delay_sec"], visits["departure_delay_sec"]
    on_entry, on_exit = pc.coalesce(arrival, departure), pc.coalesce(departure, arrival)
    timed = np.flatnonzero(served & _mask(on_entry.is_valid()))
    continues = trip[timed[1:]] == trip[timed[:-1]]
    rows = np.full(len(trip), -1)
    rows[timed[1:][continues]] = timed[:-1][continues]
    previous = pa.array(rows, mask=rows < 0)
    return {
        "previous_op_id": visits["op_id"].take(previous),
        "running_gain_sec": pc.subtract(on_entry, on_exit.take(previous)),
        "standing_gain_sec": pc.if_else(under_way, pc.subtract(departure, arrival), None),
    }


def _time_of_day(planned: pa.ChunkedArray) -> dict[str, pa.Array]:
    unplanned = _mask(planned.is_null())
    days, hour = np.divmod(planned.to_numpy().astype("datetime64[h]").astype(np.int64), 24)
    weekday = (days + 3) % 7 < 5  # day 0 was a Thursday
    peak = np.select([weekday & (hour >= 6) & (hour < 9), weekday & (hour >= 16) & (hour < 19)], [1, 2])
    return {
        "hour": pa.array(hour, mask=unplanned),
        "peak": pa.DictionaryArray.from_arrays(peak.astype(np.int32), _PEAKS, mask=unplanned),
    }


def _event_counts(visits: pa.Table) -> Integers:
    """Count each visit's rows in `silver.event_details`: a stop's arrival and departure, or else one passage."""
    arrives, departs = (
        _mask(visits[f"planned_{side}"].is_valid()) | _mask(visits[f"observed_{side}"].is_valid())
        for side in ("arrival", "departure")
    )
    return np.where(_mask(visits["is_stop"]), arrives.astype(np.int64) + departs, 1)


def _names(visits: pa.Table, points: pa.Table) -> pa.DictionaryArray:
    """Name each visit's point as the network does, or else as the source does."""
    own = visits["op_name"].combine_chunks()
    names = pa.concat_arrays([points["op_name"].combine_chunks(), own.dictionary]).dictionary_encode()
    place = pc.coalesce(pc.index_in(visits["op_id"], points["op_id"]), pc.add(own.indices, len(points)))
    return names.take(place)


def _mask(truths: pa.ChunkedArray) -> Mask:
    return np.asarray(pc.fill_null(truths, False))


def _first(trip: Integers, among: Mask) -> Mask:
    """Mark the first row of each trip among those marked."""
    rows, first = np.flatnonzero(among), np.zeros(len(trip), bool)
    first[rows[np.diff(trip[rows], prepend=-1) != 0]] = True
    return first


def _last(trip: Integers, among: Mask) -> Mask:
    return _first(trip[::-1], among[::-1])[::-1].copy()


def sum_before(trip: Integers, counts: Integers) -> Integers:
    """Add up, for each row, the counts of the rows before it in its trip."""
    before = np.cumsum(counts) - counts
    return np.asarray(before - np.maximum.accumulate(np.where(np.diff(trip, prepend=-1) != 0, before, 0)))
