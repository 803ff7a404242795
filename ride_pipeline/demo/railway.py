"""A small made-up railway, written as the files that Infrabel and the release publish."""

from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.demo.faults import with_faults
from ride_pipeline.demo.lines import POINTS, write_network
from ride_pipeline.demo.timetable import timetable
from ride_pipeline.demo.traffic import Sky, make_sky, run_trains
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
    plan = timetable(hours)
    sky = make_sky(rng, len(days), bad_day=len(days) - 4 if len(days) >= 7 else None)
    arrivals, departures = run_trains(rng, plan, sky, np.asarray(days.day_of_week < 5))

    rows = plan.iloc[np.tile(plan.index, len(days))].reset_index(drop=True)
    rows = rows.assign(day=days.repeat(len(plan)), real_arr=arrivals.T.ravel(), real_dep=departures.T.ravel())
    rows = rows.astype({"planned_arr": float, "planned_dep": float})
    rows.loc[rows.call == 0, ["planned_arr", "real_arr"]] = np.nan
    rows.loc[rows.is_last, ["planned_dep", "real_dep"]] = np.nan

    target.mkdir(parents=True, exist_ok=True)
    network = write_network(target)
    months = _write_months(target, with_faults(rng, rows) if faults else rows)
    return [*network, *months, _write_weather(target, sky, first_day - timedelta(days=1))]


def _write_months(target: Path, rows: pd.DataFrame) -> list[Path]:
    paths = []
    with duckdb.connect() as db:
        for month, calls in rows.groupby(rows.day.dt.year * 100 + rows.day.dt.month):
            paths.append(target / f"Data_raw_punctuality_{month}.csv")
            db.register("calls", pa.Table.from_pandas(calls, preserve_index=False))
            db.execute(f"copy ({sql.query('demo/monthly_file.sql')}) to {sql.literal(paths[-1])}").fetchall()
    return paths


def _write_weather(target: Path, sky: Sky, first_day: date) -> Path:
    """One sky for all, with the south a little cooler and the west a little windier."""
    lat, lon = np.array([(point.lat, point.lon) for point in POINTS.values()]).T[:, :, None]
    temperature = sky.temperature + 2 * (lat - 50.8)
    falling = np.round(sky.rain, 1) * np.ones_like(lat)
    values = {
        "temperature_2m": temperature,
        "rain": falling * (temperature >= 1),
        "snowfall": 0.7 * falling * (temperature < 1),
        "relative_humidity_2m": np.clip(np.round(88 - 1.8 * temperature + 12 * falling), 30, 100),
        "wind_speed_10m": sky.wind * (1 - 0.2 * (lon - 4.2)),
        "weather_code": np.where(falling > 0, np.where(temperature < 1, 71, 61), 2),
    }
    keys = {
        "op_id": np.repeat([point.id for point in POINTS.values()], len(sky.rain)),
        "time": np.tile(pd.date_range(first_day, periods=len(sky.rain), freq="h", unit="us"), len(POINTS)),
    }
    path = target / "made-up-weather.parquet"
    columns = {name: np.round(value, 1).astype(np.float32).ravel() for name, value in values.items()}
    pd.DataFrame(keys | columns).to_parquet(path)
    return path
