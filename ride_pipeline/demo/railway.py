"""Writes a made-up railway as the files that Infrabel and the release publish."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.demo.faults import with_faults
from ride_pipeline.demo.layout import Layout
from ride_pipeline.demo.national import national_layout
from ride_pipeline.demo.network_files import write_network
from ride_pipeline.demo.simulation import Weather, make_weather, run_trains
from ride_pipeline.demo.small import SMALL
from ride_pipeline.demo.timetable import timetable
from ride_pipeline.store import sql

ALL_DAY = range(6, 23)
MORNING = range(7, 10)  # enough for a test


def write_railway(
    target: Path, first_day: date, last_day: date, seed: int = 0, hours: range = ALL_DAY, faults: bool = True
) -> list[Path]:
    """Write the network, a punctuality file for each month, and the weather; return the files in that order.

    Ten trains set out for each of the `hours`. A period of a week or more has a storm, three days before its last.
    """
    rng = np.random.default_rng(seed)
    days = pd.date_range(first_day, last_day)
    weather = make_weather(rng, len(days), storm_day=len(days) - 4 if len(days) >= 7 else None)
    rows = _observed_rows(rng, SMALL, timetable(SMALL, hours).assign(stop_code=None), weather, days)

    target.mkdir(parents=True, exist_ok=True)
    months = _write_months(target, with_faults(rng, rows) if faults else rows)
    return [*write_network(target, SMALL), *months, _write_weather(target, SMALL, weather, first_day)]


def write_national_railway(target: Path, first_day: date, last_day: date, seed: int = 0) -> list[Path]:
    """Like `write_railway`, at Belgium's size: 1,350 points, and 100,000 journeys in 2.1 million rows a month."""
    return list(national_files(target, first_day, last_day, seed))


def national_files(target: Path, first_day: date, last_day: date, seed: int = 0) -> Iterator[Path]:
    """Yield each file of `write_national_railway` as it is written. One month is in memory at a time."""
    rng = np.random.default_rng(seed)
    days, layout = pd.date_range(first_day, last_day), national_layout(rng)
    weather = make_weather(rng, len(days), storm_day=None)
    plan = timetable(layout, range(4, 23))
    codes = pd.Series(np.where(plan.stops, "=", np.where(plan.op_id % 2, "D", "P")))
    plan["stop_code"] = codes.mask((plan.call == 0) | plan.is_last)

    target.mkdir(parents=True, exist_ok=True)
    yield from write_network(target, layout, vertices_per_link=30)
    for month in days.groupby(days.strftime("%Y-%m")).values():
        rows = _observed_rows(rng, layout, plan, weather.from_day(days.get_loc(month[0])), month)
        yield from _write_months(target, with_faults(rng, rows, share=0.002))
    yield _write_weather(target, layout, weather, first_day)


def _observed_rows(
    rng: np.random.Generator, layout: Layout, plan: pd.DataFrame, weather: Weather, days: pd.DatetimeIndex
) -> pd.DataFrame:
    """The plan for each of the days, with simulated `real_arr` and `real_dep`."""
    arrivals, departures = run_trains(rng, plan, weather, np.asarray(days.day_of_week < 5), layout.headway)
    rows = plan.iloc[np.tile(plan.index, len(days))].reset_index(drop=True)
    rows = rows.assign(day=days.repeat(len(plan)), real_arr=arrivals.T.ravel(), real_dep=departures.T.ravel())
    rows = rows.astype({"planned_arr": float, "planned_dep": float})
    rows.loc[rows.call == 0, ["planned_arr", "real_arr"]] = np.nan
    rows.loc[rows.is_last, ["planned_dep", "real_dep"]] = np.nan
    return rows


def _write_months(target: Path, rows: pd.DataFrame) -> list[Path]:
    paths = []
    with duckdb.connect() as db:
        db.execute("set enable_progress_bar = false").fetchall()
        for month, calls in rows.groupby(rows.day.dt.year * 100 + rows.day.dt.month):
            paths.append(target / f"Data_raw_punctuality_{month}.csv")
            db.register("calls", pa.Table.from_pandas(calls, preserve_index=False))
            db.execute(f"copy ({sql.query('demo/monthly_file.sql')}) to {sql.literal(paths[-1])}").fetchall()
    return paths


def _write_weather(target: Path, layout: Layout, weather: Weather, first_day: date) -> Path:
    """Write each point's hourly weather. The south is a little cooler, and the west a little windier."""
    lat, lon = np.array([(point.lat, point.lon) for point in layout.points.values()]).T[:, :, None]
    temperature = weather.temperature + 2 * (lat - 50.8)
    falling = np.round(weather.rain, 1) * np.ones_like(lat)
    values = {
        "temperature_2m": temperature,
        "rain": falling * (temperature >= 1),
        "snowfall": 0.7 * falling * (temperature < 1),
        "relative_humidity_2m": np.clip(np.round(88 - 1.8 * temperature + 12 * falling), 30, 100),
        "wind_speed_10m": weather.wind * (1 - 0.2 * (lon - 4.2)),
        "weather_code": np.where(falling > 0, np.where(temperature < 1, 71, 61), 2),
    }
    hours = pd.date_range(first_day - timedelta(days=1), periods=len(weather.rain), freq="h", unit="us")
    keys = {
        "op_id": np.repeat([point.id for point in layout.points.values()], len(weather.rain)),
        "time": np.tile(hours, len(layout.points)),
    }
    path = target / "made-up-weather.parquet"
    columns = {name: np.round(value, 1).astype(np.float32).ravel() for name, value in values.items()}
    pd.DataFrame(keys | columns).to_parquet(path)
    return path
