"""The snapshot at any moment, from what was known then. It takes the same path as a tier's snapshots."""

import logging
from datetime import date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Texts, Times, seconds
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import IDLE_SEC, Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.snapshots.state import states
from ride_pipeline.gold.tier.definition import service_days
from ride_pipeline.gold.tier.reader import TierArtifacts
from ride_pipeline.gold.weather import Weather
from ride_pipeline.silver.as_of import clean_as_of
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS

MAX_DELAY_SEC = 14_400  # cleaning drops a journey that is later than this, so no model has seen one

log = logging.getLogger(__name__)


def snapshot_at(
    folder: DataFolder, artifacts: TierArtifacts, at: datetime, own_rows: pa.Table | None = None
) -> Snapshots:
    """Make the snapshot of the trains running at `at`: silver's, or else those of a user's rows, like bronze's."""
    replaced = {}
    if own_rows is not None:
        replaced[EVENTS], replaced[JOURNEYS], rejected = clean_as_of(folder, own_rows, at)
        _warn_of_trains("fail cleaning", rejected["train_id"].to_numpy())
    return snapshot_of_cleaned(folder, artifacts, at, replaced)


def snapshot_of_cleaned(
    folder: DataFolder, artifacts: TierArtifacts, at: datetime, replaced: dict[Table, pa.Table]
) -> Snapshots:
    """Like `snapshot_at`, for the events and journeys that `clean_as_of` gave, or for none."""
    times = np.array([seconds(at)])
    history = History(folder, int(times[0]), artifacts.summary.profile, provisional=True, replaced=replaced)
    days = service_days(at.date(), at.date())
    journeys = history.as_run(*(days if replaced else _days_running(history, days, at)))
    running = journeys.active_at(times)
    if replaced:
        running = _without_abandoned(_among(running, replaced[JOURNEYS]), times)
    elif not len(running) and np.datetime64(at.date()) not in journeys.service_date:
        raise RideError(
            f"Silver has no trains on {at.date()}: it has {_days_covered(folder)}. "
            "Choose another time, or give the trains with --events."
        )
    return Snapshots.at(times, running, artifacts.network, _weather(folder, artifacts, times, running, at), history)


def _days_running(history: History, days: tuple[date, date], at: datetime) -> tuple[date, date]:
    """Narrow the service days to those with a train at `at`. That is mostly one, which is quick to read."""
    parameters = {"first_day": days[0], "last_day": days[1], "at": at, "idle_sec": IDLE_SEC}
    with history.tables(*days, JOURNEYS) as db:
        first, last = db.execute(sql.query("gold/days_running.sql"), parameters).fetchall()[0]
    return first, last


def _among(journeys: Journeys, chosen: pa.Table) -> Journeys:
    days = chosen["service_date"].to_numpy().astype(np.int64)
    wanted = pd.MultiIndex.from_arrays([chosen["train_id"].to_numpy(), days])
    return journeys.take(np.flatnonzero(journeys.keys().isin(wanted)))


def _without_abandoned(journeys: Journeys, times: Times) -> Journeys:
    """Drop the trains that are hours overdue. A cancelled one would otherwise be running for ever."""
    state = next(states(journeys, times))
    abandoned = state.last_known_delay > MAX_DELAY_SEC
    _warn_of_trains("are over four hours overdue", journeys.train_id[state.journey[abandoned]])
    return journeys.take(state.journey[~abandoned])


def _warn_of_trains(cause: str, train_ids: Texts) -> None:
    if len(train_ids):
        log.warning("Trains that %s are left out: %d, such as %s.", cause, len(train_ids), ", ".join(train_ids[:5]))


def _weather(folder: DataFolder, artifacts: TierArtifacts, times: Times, running: Journeys, at: datetime) -> Weather:
    if not artifacts.summary.weather:
        return Weather.off(artifacts.network)
    weather = Weather.from_silver(folder, artifacts.network, times)
    unknown = np.isnan(weather.at(times, artifacts.network.placed(np.unique(running.op_id)))).any(axis=-1)
    if unknown.size and unknown.mean() > 0.5:
        log.warning(f"Silver has no weather for {at:%F %H}:00, so the forecasts do without. `ride fetch` gets it.")
    return weather


def _days_covered(folder: DataFolder) -> str:
    with sql.reading(folder, JOURNEYS) as db:
        first, last, count = db.execute(
            "select min(service_date), max(service_date), count(distinct service_date) from silver.journeys"
        ).fetchall()[0]
    return f"{count:,} days from {first} to {last}" if count else "none at all"
