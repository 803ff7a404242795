"""The columns of `silver.stop_visits` that follow from a visit's times and its place in its trip.

This is the one definition of delay gained. It works on arrays, at a tenth of the cost of SQL's windows.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.store.arrays import Integers, Mask, is_true, is_valid, masked, numbers, take, whole_hours

_PEAKS = pa.array(["off-peak", "morning", "evening"])
# By hour of the week, from a Thursday's midnight, as 1970 began.
_DAY, _HOUR = np.divmod(np.arange(7 * 24, dtype=np.int32), 24)
_PEAK = np.select([(_HOUR >= 6) & (_HOUR < 9), (_HOUR >= 16) & (_HOUR < 19)], [1, 2]) * ((_DAY + 3) % 7 < 5)


def with_derived_columns(
    visits: pa.Table, points: pa.Table, on_time_sec: int, measuring_points: Sequence[int]
) -> pa.Table:
    """Add the derived columns to visits that lie in travel order, and the marks is_{origin,destination,measured}."""
    trip, arrival, status = numbers(visits["trip"]), visits["arrival_delay_sec"], visits["stop_status"].combine_chunks()
    served = ~is_true(take(pc.equal(status.dictionary, "Skipped"), numbers(status), is_valid(status)))
    is_origin, is_destination = _first(trip, served), _last(trip, served)
    measuring = is_valid(visits["op_id"]) & np.isin(numbers(visits["op_id"]), measuring_points)
    is_measured = _first(trip, (served & is_valid(arrival) & measuring) | is_destination)
    arrives_at_stop = served & is_true(visits["is_stop"]) & ~is_origin
    columns = {
        "op_name": _names(visits, points),
        "stop_seq": place_in_trip(trip),
        "first_event_seq": place_in_trip(trip, _event_counts(visits) * served),
        "on_time": masked(numbers(arrival) < on_time_sec, arrives_at_stop & is_valid(arrival)),
        **_delay_gained(visits, served, under_way=served & ~is_origin & ~is_destination),
        **_time_of_day(pc.coalesce(visits["planned_arrival"], visits["planned_departure"])),
        "is_origin": masked(is_origin),
        "is_destination": masked(is_destination),
        "is_measured": masked(is_measured),
    }
    return pa.table({name: visits[name] for name in visits.column_names} | columns)


def _delay_gained(visits: pa.Table, served: Mask, under_way: Mask) -> dict[str, pa.Array]:
    """Split each change of delay into standing and running. A change across a missing time counts as running."""
    trip, sides = numbers(visits["trip"]), (visits["arrival_delay_sec"], visits["departure_delay_sec"])
    (arrival, departure), (arrived, departed) = map(numbers, sides), map(is_valid, sides)
    on_entry, on_exit = np.where(arrived, arrival, departure), np.where(departed, departure, arrival)
    timed = served & (arrived | departed)
    previous = np.roll(np.maximum.accumulate(np.arange(len(trip)) * timed), 1)  # the last timed row before each
    continues = timed & timed.take(previous) & (trip.take(previous) == trip)
    continues[:1] = False
    return {
        "previous_op_id": take(visits["op_id"], previous, continues),
        "running_gain_sec": masked(on_entry - on_exit.take(previous), continues),
        "standing_gain_sec": masked(departure - arrival, under_way & arrived & departed),
    }


def _time_of_day(planned: pa.ChunkedArray) -> dict[str, pa.Array]:
    known, hours = is_valid(planned), whole_hours(planned)
    of_week = hours - hours // len(_HOUR) * len(_HOUR)  # NumPy divides much faster than it takes a remainder
    peak = masked(_PEAK.astype(np.int32).take(of_week), known)
    return {"hour": masked(_HOUR.take(of_week), known), "peak": pa.DictionaryArray.from_arrays(peak, _PEAKS)}


def _event_counts(visits: pa.Table) -> Integers:
    """Count each visit's rows in `silver.event_details`: a stop's arrival and departure, or else one passage."""
    arrives, departs = (
        is_valid(visits[f"planned_{side}"]) | is_valid(visits[f"observed_{side}"]) for side in ("arrival", "departure")
    )
    is_stop = is_true(visits["is_stop"])
    return np.add(~is_stop | arrives, is_stop & departs, dtype=np.int32)


def _names(visits: pa.Table, points: pa.Table) -> pa.DictionaryArray:
    """Name each visit's point as the network does, or else as the source does."""
    own = visits["op_name"].combine_chunks()
    names = pa.concat_arrays([points["op_name"].combine_chunks(), own.dictionary]).dictionary_encode()
    own_place = pc.add(own.indices, pa.scalar(len(points), pa.int32()))
    place = pc.coalesce(pc.index_in(visits["op_id"], points["op_id"]), own_place)
    return take(names, numbers(place), is_valid(place))


def _first(trip: Integers, among: Mask) -> Mask:
    """Mark the first row of each trip among those marked."""
    first = np.zeros(len(trip), bool)
    first[among] = opens_run(trip[among])
    return first


def _last(trip: Integers, among: Mask) -> Mask:
    last = np.zeros(len(trip), bool)
    last[among] = np.roll(opens_run(trip[among]), -1)
    return last


def opens_run(values: Integers) -> Mask:
    """Mark the first value, and each that differs from the one before."""
    opens = np.ones(len(values), bool)
    opens[1:] = values[1:] != values[:-1]
    return opens


def place_in_trip(trip: Integers, counts: Integers | None = None) -> Integers:
    """Number each trip's rows from 1, in 32 bits. With `counts`, each row takes so many places."""
    before = np.arange(len(trip), dtype=np.int32) if counts is None else np.cumsum(counts, dtype=np.int32) - counts
    firsts = np.flatnonzero(opens_run(trip))
    return np.asarray(before - np.repeat(before[firsts] - 1, np.diff(firsts, append=len(trip))))
