"""Forecasts of a trained model for the trains that are running at some moment."""

import logging
import os
import re
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from ride_pipeline.benchmark.lookup import find_model
from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.runs import load_model
from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Seconds, moments
from ride_pipeline.gold.journeys import EVENT_TYPES
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.as_of import snapshot_at
from ride_pipeline.models.base import Forecast
from ride_pipeline.silver.as_of import read_own_rows
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import OP_NODES

log = logging.getLogger(__name__)


class Forecaster:
    """A saved model, loaded once. It may be one of an earlier version of the tier."""

    def __init__(self, folder: DataFolder, model: str, tier: str, run: str | None = None) -> None:
        self.folder, self._source = folder, find_model(model)
        self.model, self.run = load_model(folder, model, tier, run)
        if self.run.stale:
            log.warning("This run of %s is stale: %s.", self.run.model, "; ".join(self.run.stale_reasons))
        if self.run.leak_check and self.run.leak_check.leaks:
            log.warning("This run of %s fails the leak check, %s.", self.run.model, self.run.leak_check.summary)
        if self.run.changed:
            log.info("This run of %s has %s.", self.run.model, " ".join(assignments(self.run.changed)))

    def predict(
        self, at: datetime | str, train: str | int | None = None, events: str | os.PathLike[str] | None = None
    ) -> pd.DataFrame:
        """Forecast the next 15 events of each running train, or of one train.

        With `events`, a file in Infrabel's columns or of TIDES stop visits, the running trains are those of that file.
        """
        at = clock_time(at, self.folder.settings.railway.zone)
        own_rows = None if events is None else read_own_rows(self.folder, Path(events))
        snapshot = snapshot_at(self.folder, self.model.artifacts, at, own_rows)
        with self._source.running():
            table = self._table(snapshot, clipped_forecast(self.model, snapshot))
        if train is not None:
            table = table[table["train_id"] == str(train).strip()].reset_index(drop=True)
            if table.empty:
                raise RideError(f"Train {train} is not running at {at}, or has no event left.")
        elif table.empty:
            log.warning("No train%s is running at %s.", "" if events is None else f" of {events}", at)
        return table

    def _table(self, snapshot: Snapshots, forecast: Forecast) -> pd.DataFrame:
        row, slot = np.nonzero((future := snapshot.future()).real)
        journeys, journey, event = snapshot.journeys, snapshot.state.journey[row], future.event[row, slot]
        if not np.isfinite(forecast.delay[row, slot]).all():
            raise RideError(f"{self.run.model} gave forecasts that are not numbers for this moment.")

        def in_seconds(values: Seconds | None) -> Seconds:
            return np.full(len(row), np.nan) if values is None else values[row, slot].astype(np.float64).round(2)

        delay = in_seconds(forecast.delay)
        points = pq.ParquetFile(self.folder.file(OP_NODES)).read(["op_id", "op_name"]).to_pandas()
        return pd.DataFrame(
            {
                "train_id": pd.array(journeys.train_id[journey], dtype="str"),
                "service_date": journeys.service_date[journey].astype(object),
                "event_seq": event - journeys.first[journey] + 1,
                "op_id": journeys.op_id[event],
                "station": points.set_index("op_id")["op_name"].reindex(journeys.op_id[event]).array,
                "event_type": np.array(EVENT_TYPES)[journeys.event_type[event]],
                "planned_ts": moments(journeys.planned[event]),
                "expected_ts": moments(journeys.planned[event] + delay.round().astype(np.int64)),
                "predicted_delay_sec": delay,
                "low_delay_sec": in_seconds(forecast.low),
                "high_delay_sec": in_seconds(forecast.high),
            }
        )


def clock_time(given: datetime | str, zone: tzinfo) -> datetime:
    """Parse a moment as the railway's clock time, in whole seconds. A time with an offset is converted."""
    text = re.sub(r"(?<=[T ])(?=\d:)", "0", str(given).strip())  # 8:30 as 08:30
    try:
        at = given if isinstance(given, datetime) else datetime.fromisoformat(text)
    except ValueError:
        raise RideError(f"{given!r} is not a time. Write it like 2026-01-15T08:30 or '2026-01-15 08:30:00'.") from None
    if len(text) <= len("2026-01-15"):
        raise RideError(f"{given!r} has no time of day. Write it like {at:%F}T08:30.")
    if not 2000 <= at.year <= 2099:
        raise RideError(f"{at} is not between the years 2000 and 2099.")
    local = at.astimezone(zone) if at.tzinfo else at
    return datetime(*local.timetuple()[:6])
