"""The named kinds of array, and operations on runs of unequal length, such as many journeys' events end to end."""

import zlib
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

Array = NDArray[Any]  # only where the kind really varies
Times = NDArray[np.signedinteger[Any]]  # seconds since 1970, on the railway's local clock
Seconds = NDArray[Any]  # durations and delays: integers, or floats where they are forecast or may be NaN
Indices = NDArray[np.signedinteger[Any]]  # positions in another array
Counts = NDArray[np.signedinteger[Any]]
Ids = NDArray[np.signedinteger[Any]]  # ids, codes and keys, such as of points, links and event types
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]  # features, weights and other real numbers
Dates = NDArray[np.datetime64]  # whole days
Texts = NDArray[np.object_ | np.str_]  # such as train ids

HOUR = 3600
DAY = 24 * HOUR

_ODD = np.uint64(0x9E3779B97F4A7C15)


def offsets(counts: Array) -> Indices:
    """Running totals from 0: where each run starts, and where the last one ends."""
    totals = np.zeros(len(counts) + 1, np.int64)
    totals[1:] = counts
    return np.cumsum(totals, out=totals)


def ranges(starts: Indices, counts: Counts) -> Indices:
    """Concatenate `range(start, start + count)` for each run."""
    bounds = offsets(counts)
    found = np.arange(bounds[-1])
    found += np.repeat(starts - bounds[:-1], counts)
    return found


def count_up_to(values: Array, starts: Indices, stops: Indices, limits: Array) -> Counts:
    """Count the values that are at most its limit in each ascending run `values[start:stop]`, by binary search."""
    low, high = starts.astype(np.int64), stops.astype(np.int64)
    while (searching := low < high).any():
        middle = (low + high) >> 1
        within = values[np.minimum(middle, len(values) - 1)] <= limits
        low, high = np.where(searching & within, middle + 1, low), np.where(searching & ~within, middle, high)
    return np.asarray(low - starts)


def positions(ascending: Ids, wanted: Ids) -> Indices:
    """Find the position of each wanted integer in `ascending`, or -1."""
    if not len(ascending):
        return np.full(np.shape(wanted), -1)
    if ascending[0] >= 0 and ascending[-1] < 8 * np.size(wanted):  # a table is then far quicker than a search
        table = np.full(ascending[-1] + 2, -1)
        table[ascending[::-1]] = np.arange(len(ascending))[::-1]
        return np.asarray(table[np.clip(wanted, -1, len(table) - 1)])
    found = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    return np.where(ascending[found] == wanted, found, -1)


def find(keys: Ids, wanted: Ids) -> Indices:
    """Like `positions`, for keys in any order."""
    order = np.argsort(keys, kind="stable")
    return np.append(order, -1)[positions(keys[order], wanted)]


def key(*parts: Array) -> Ids:
    """Hash columns of integers into one of 64 bits. Saved models hold these keys, so the hash must not change."""
    mixed = np.ones(np.broadcast_shapes(*(part.shape for part in parts)), np.uint64)
    for part in parts:
        mixed = (mixed + part.astype(np.uint64)) * _ODD
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64)


def text_key(text: pd.Categorical) -> Ids:
    """Hash a column of text. Missing or empty text gives 0."""
    return np.asarray(np.array([*(zlib.crc32(name.encode()) for name in text.categories), 0], np.int64)[text.codes])


def batches(count: int, size: int) -> Iterator[Indices]:
    """Cut `range(count)` into arrays of at most `size`."""
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def seconds(moment: date | datetime | Array | pa.ChunkedArray) -> Any:
    """Convert clock times to `Times`, or one to an integer."""
    return np.asarray(moment).astype("datetime64[s]").astype(np.int64)[()]


def moments(times: Times | int) -> Any:
    """Convert `Times`, or one, to `datetime64`."""
    return np.asarray(times, np.int64).astype("datetime64[s]")[()]


def day_of(time: int) -> date:
    return date(1970, 1, 1) + timedelta(days=int(time) // DAY)


def months_of(times: Times) -> list[str]:
    """The distinct months, like 2025-03, ascending."""
    return [str(month) for month in np.unique(moments(times).astype("datetime64[M]"))]


def weekday(times: Times) -> Ids:
    """The day of the week of each time. Monday is 0."""
    return np.asarray((times // DAY + 3) % 7)


def as_lists(values: Array) -> pa.Array:
    """A matrix as an Arrow column with a list for each row."""
    return pa.FixedSizeListArray.from_arrays(np.ascontiguousarray(values).ravel(), values.shape[1])


def flat(lists: pa.ChunkedArray) -> Array:
    """The items of an Arrow column of lists, end to end."""
    items = pa.chunked_array([chunk.flatten() for chunk in lists.chunks], lists.type.value_type)
    return np.asarray(items.to_numpy())
