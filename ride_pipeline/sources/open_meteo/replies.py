"""Replies of Open-Meteo, asked for in UTC, as rows in the railway's clock time."""

import json
from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ride_pipeline.store.tables.weather import VARIABLES


class BrokenReplyError(ValueError):
    """The body is not the weather that was asked for."""


def read_reply(body: bytes, points: list[int], first_day: date, last_day: date, zone: ZoneInfo) -> pa.Table:
    """Read the rows of these points and days. A point's rows stop after its last day that is complete."""
    hours = pd.date_range(first_day, last_day + timedelta(days=1), freq="h", inclusive="left", unit="us")
    try:
        locations = json.loads(body)
        locations = locations if isinstance(locations, list) else [locations]
        if len(locations) != len(points):
            raise ValueError(f"{len(locations)} locations for {len(points)} points")
        seconds = _utc_seconds(hours, zone)
        values = np.stack([_values_at(location["hourly"], seconds) for location in locations])
    except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
        raise BrokenReplyError(f"the reply is not the weather asked for ({type(error).__name__}: {error})") from None
    known = np.asarray(np.isfinite(values).all(axis=2))
    known_from_here_on = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    point, hour = np.nonzero(np.repeat(known_from_here_on[:, 23::24], 24, axis=1))
    columns = {name: values[point, hour, i] for i, name in enumerate(VARIABLES)}
    return pa.table(
        {"op_id": np.array(points, dtype=np.int32)[point], "time": hours.to_numpy()[hour]}
        | {name: pa.array(column, mask=~np.isfinite(column)) for name, column in columns.items()}
        | {"position": np.arange(len(point))}
    )


def _utc_seconds(hours: pd.DatetimeIndex, zone: ZoneInfo) -> NDArray[np.int64]:
    """Convert clock hours to epoch seconds. A skipped hour is the one before it, and a repeated hour its second.

    Where clocks are not a whole number of hours from UTC, an hour has the reading before it.
    """
    before_the_change = np.zeros(len(hours), dtype=bool)
    moments = hours.tz_localize(zone, ambiguous=before_the_change, nonexistent=-timedelta(hours=1))
    return np.asarray(moments.as_unit("s").asi8 // 3600 * 3600)


def _values_at(hourly: dict[str, Any], seconds: NDArray[np.int64]) -> NDArray[np.float32]:
    """Return the values at these times, as [hours, variables]."""
    times = np.array(hourly["time"], dtype=np.int64)
    values = np.array([hourly[name] for name in VARIABLES], dtype=np.float32)
    at = np.searchsorted(times, seconds)
    if values.shape[1:] != times.shape or at[-1] == len(times) or (times[at] != seconds).any():
        raise ValueError("hours are missing")
    return values[:, at].T
