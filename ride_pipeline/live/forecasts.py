"""Forecasts for the trains that a feed lists, up to their last stops."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.gold.arrays import HOUR, seconds
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, IDLE_SEC
from ride_pipeline.gold.tier.as_of import MAX_DELAY_SEC, snapshot_of_cleaned
from ride_pipeline.live.cleaned_trains import CleanedTrains
from ride_pipeline.models.base import Model, ModelSettings
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import OP_NODES

PARTS = ["delay", "low", "high"]

_CALL = ["service_date", "name", "station_id", "side", "planned"]


def listed_trips(events: pd.DataFrame, now: int) -> pd.DataFrame:
    """The tracker's events of the trips in the last poll, with three more columns.

    `ahead` is true for an event that is still to come. `running` is true for a trip that is active as in the benchmark,
    and of which the feed tells anything. `translation` is that model's delay, for the events ahead of those trips.
    """
    trips = events[events.until == now].reset_index(drop=True)
    trip = pd.factorize(trips.trip)[0]
    known = (trips.observed - trips.planned).fillna(trips.operator_delay)
    # A feed's clock that is an hour off tells nothing.
    stated = known.groupby(trip)
    an_hour_off = (stated.transform("count") > 1) & (stated.transform("min") == stated.transform("max"))
    an_hour_off &= stated.transform("min").abs() == HOUR
    trips.loc[an_hour_off, ["observed", "operator_delay"]] = np.nan
    known, passed = known.mask(an_hour_off), trips.passed & ~an_hour_off

    # Where the feed has no data, the train is taken to have passed once it is due, with the delay nearest by.
    nearest = known.groupby(trip).bfill().fillna(known.groupby(trip).ffill())
    in_turn = (known.notna() & ~passed).groupby(trip).cumsum() == 0
    passed |= known.isna() & in_turn & (trips.planned + nearest <= now)
    trips["ahead"] = ~passed[::-1].groupby(trip[::-1]).cummax()[::-1] & ~trips.skipped & ~trips.cancelled

    last_delay = (trips.observed - trips.planned).where(~trips.ahead).groupby(trip).transform("last").fillna(0)
    overdue = now - trips.planned.where(trips.ahead).groupby(trip).transform("first")
    started = passed.groupby(trip).transform("any") | (overdue >= -IDLE_SEC)
    trips["running"] = started & nearest.notna() & (overdue <= MAX_DELAY_SEC)
    trips["translation"] = np.maximum(last_delay, overdue).where(trips.ahead & trips.running)
    return trips


def model_forecasts(
    folder: DataFolder, model: Model[ModelSettings], cleaned: CleanedTrains, trips: pd.DataFrame
) -> pd.DataFrame:
    """`PARTS` for each row of `listed_trips`, or NaN where the model has none."""
    at = datetime.fromtimestamp(cleaned.at, folder.settings.railway.zone).replace(tzinfo=None)
    snapshot = snapshot_of_cleaned(folder, model.artifacts, at, cleaned.tables)
    forecast, future, journeys = clipped_forecast(model, snapshot), snapshot.future(), snapshot.journeys
    row, slot = np.nonzero(future.real)
    event, journey = future.event[row, slot], snapshot.state.journey[row]
    stations = pq.ParquetFile(folder.file(OP_NODES)).read(["op_id", "stop_id"]).to_pandas().set_index("op_id").stop_id
    # A journey keeps the clock that it starts on. One from before a change of the clocks finds no match below.
    offset = int(seconds(at)) - cleaned.at
    found = pd.DataFrame(
        {
            "service_date": journeys.service_date[journey].astype(trips.service_date.dtype),
            "train": journeys.train_id[journey],
            "station_id": stations.reindex(journeys.op_id[event]).to_numpy(),
            "planned": journeys.planned[event] - offset,
        }
        | {part: np.nan if (values := getattr(forecast, part)) is None else values[row, slot] for part in PARTS}
    )
    kind = journeys.event_type[event]
    sides = pd.concat([found[kind != DEPARTURE].assign(side=0), found[kind != ARRIVAL].assign(side=1)])
    # Silver calls a train by its number, unless several trips share that.
    by_name, by_number = (
        trips[_CALL]
        .assign(name=trips[column])
        .merge(sides.rename(columns={"train": "name"}).drop_duplicates(_CALL), "left", _CALL)
        for column in ("name", "train_id")
    )
    return by_name[PARTS].fillna(by_number[PARTS]).astype(float)


def completed(trips: pd.DataFrame, found: pd.DataFrame | None, now: int) -> pd.DataFrame:
    """Add `PARTS` to `listed_trips` for every event ahead of a running train, from a model's forecasts if any.

    Beyond the model's last forecast its delay carries on, and its interval grows with the root of the time ahead.
    """
    trip, wanted = pd.factorize(trips.trip)[0], trips.translation.notna()
    found = pd.DataFrame(np.nan, trips.index, PARTS) if found is None else found.where(wanted & found.delay.notna())
    delay = found.delay.groupby(trip).ffill().fillna(trips.translation).where(wanted)
    time = np.maximum(trips.planned + delay.round(), now).groupby(trip).cummax()
    ahead = time - now + IDLE_SEC
    growth = np.sqrt(ahead / ahead.where(found.delay.notna()).groupby(trip).ffill())
    low, high = (time + growth * (found[end] - found.delay).groupby(trip).ffill() for end in ("low", "high"))
    ends = np.minimum(np.maximum(low.round(), now).groupby(trip).cummax(), time), high.round().groupby(trip).cummax()
    return trips.assign(**{part: times - trips.planned for part, times in zip(PARTS, (time, *ends), strict=True)})
