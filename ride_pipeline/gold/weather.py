"""The weather at every point, in the hours that have a snapshot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import (
    HOUR,
    Floats,
    Indices,
    Times,
    as_lists,
    flat,
    moments,
    months_of,
    positions,
    seconds,
)
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import WEATHER_VARIABLES
from ride_pipeline.store.tables.weather import WEATHER


@dataclass(frozen=True)
class Weather:
    """Hourly weather by point. That of a tier without weather has no hours, and gives zeros."""

    hours: Times
    values: Floats  # by hour, point index and variable; NaN where unknown

    @classmethod
    def off(cls, network: RailNetwork) -> Self:
        return cls(np.zeros(0, np.int64), np.zeros((0, len(network.op_id), len(WEATHER_VARIABLES)), np.float32))

    @classmethod
    def from_silver(cls, folder: DataFolder, network: RailNetwork, times: Times) -> Self:
        hours = np.unique(times // HOUR * HOUR)
        values = np.full((len(hours), len(network.op_id), len(WEATHER_VARIABLES)), np.nan, np.float32)
        with sql.reading(folder, WEATHER, partitions=months_of(hours)) as db:
            db.register("hours", pa.table({"time": moments(hours), "hour": np.arange(len(hours))}))
            db.register("points", pa.table({"op_id": network.op_id, "point": np.arange(len(network.op_id))}))
            for rows in db.sql(sql.query("gold/weather.sql")).to_arrow_reader():
                found = np.column_stack([rows[name].to_numpy(zero_copy_only=False) for name in WEATHER_VARIABLES])
                values[rows["hour"].to_numpy(), rows["point"].to_numpy()] = found
        return cls(hours, values)

    @classmethod
    def from_table(cls, table: pa.Table, network: RailNetwork) -> Self:
        values = np.stack([flat(table[name]) for name in WEATHER_VARIABLES], axis=-1)
        return cls(seconds(table["time"]), values.reshape(len(table), len(network.op_id), len(WEATHER_VARIABLES)))

    def as_of(self, time: int) -> Self:
        """The hours that have begun by `time`."""
        count = np.searchsorted(self.hours, time, side="right")
        return type(self)(self.hours[:count], self.values[:count])

    def to_table(self, hours: Indices) -> pa.Table:
        lists = {name: as_lists(self.values[hours, :, n]) for n, name in enumerate(WEATHER_VARIABLES)}
        return pa.table({"time": moments(self.hours[hours]), **lists})

    def at(self, times: Times, points: Indices) -> Floats:
        """(..., 5): the `WEATHER_VARIABLES` in the hour of each time. The two arguments are broadcast."""
        if not len(self.hours):
            return np.zeros((*np.broadcast_shapes(times.shape, points.shape), len(WEATHER_VARIABLES)), np.float32)
        hour = positions(self.hours, times // HOUR * HOUR)
        found = self.values[hour, points]
        found[(hour < 0) | (points < 0)] = np.nan
        return np.asarray(found)
