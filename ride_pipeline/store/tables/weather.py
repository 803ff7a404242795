"""Hourly weather at each operational point."""

from ride_pipeline.store.schema import By, Column, Table
from ride_pipeline.store.tables.raw import INDEX_COLUMNS

_KEY = (
    Column("op_id", "INTEGER", "The operational point"),
    Column("time", "TIMESTAMP", "The hour, Brussels clock time"),
)
_VALUES = (
    Column("temperature_2m", "FLOAT", "Air temperature at 2 m, in °C"),
    Column("rain", "FLOAT", "Rain in the hour before, in mm"),
    Column("snowfall", "FLOAT", "Snowfall in the hour before, in cm"),
    Column("relative_humidity_2m", "FLOAT", "Relative humidity at 2 m, in %"),
    Column("wind_speed_10m", "FLOAT", "Wind speed at 10 m, in km/h"),
    Column("weather_code", "INTEGER", "The WMO weather code"),
)
VARIABLES = [column.name for column in _VALUES]

RAW_WEATHER = Table("raw.weather", "Ingested weather files, and replies of Open-Meteo.", INDEX_COLUMNS)

BRONZE_WEATHER = Table(
    "bronze.weather",
    "The weather as ingested or fetched, one row for each point and hour known. Hours and values may be missing.",
    _KEY + _VALUES,
    By.MONTH,
)

WEATHER = Table(
    "silver.weather",
    "The weather at each point, for all 24 clock hours of each day covered.",
    _KEY + _VALUES,
    By.MONTH,
)
