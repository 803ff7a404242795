"""Hourly weather at each operational point."""

from dataclasses import replace

from ride_pipeline.store.schema import By, Column, Table
from ride_pipeline.store.tables.raw import INDEX_COLUMNS

_KEY = (
    Column("op_id", "INTEGER", "The operational point"),
    Column("time", "TIMESTAMP", "The hour, local clock time"),
)
_VALUES = (
    Column("temperature_2m", "FLOAT", "Air temperature at 2 m, in °C", plausible=(-40, 50)),
    Column("rain", "FLOAT", "Rain in the hour before, in mm", plausible=(0, 150)),
    Column("snowfall", "FLOAT", "Snowfall in the hour before, in cm", plausible=(0, 50)),
    Column("relative_humidity_2m", "FLOAT", "Relative humidity at 2 m, in %", plausible=(0, 100)),
    Column("wind_speed_10m", "FLOAT", "Wind speed at 10 m, in km/h", plausible=(0, 250)),
    Column("weather_code", "INTEGER", "The WMO weather code", plausible=(0, 99)),
)
VARIABLES = [column.name for column in _VALUES]

RAW_WEATHER = Table(
    "raw.weather", "Ingested weather files, and replies of Open-Meteo.", INDEX_COLUMNS, primary_key=("file",)
)

BRONZE_WEATHER = Table(
    "bronze.weather",
    "The weather as ingested or fetched, one row for each point and hour known. Hours and values may be missing.",
    _KEY + _VALUES,
    By.MONTH,
    primary_key=("op_id", "time"),
)

WEATHER = Table(
    "silver.weather",
    "The weather at each point, for all 24 clock hours of each day covered.",
    _KEY + tuple(replace(column, required=True, plausible=None) for column in _VALUES),
    By.MONTH,
    primary_key=("op_id", "time"),
)
