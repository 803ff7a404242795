"""The leak check: a model forecasts a moment twice, and the second time all that comes after it is different."""

import os
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ride_pipeline.benchmark.other_future import CHANGES, Change, write_other_future
from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.runs import LeakCheck
from ride_pipeline.gold.arrays import DAY, Floats, Indices, day_of, moments
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import service_days
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.base import Model
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.folder import DataFolder

MOMENTS = 2
_FIRST_DAYS = 7  # of the test split, to take the moments from: the earlier in a month, the less there is to write
_LATER_SNAPSHOTS = 4  # go along with the moment, since they are what a batched model could peek at
_TOLERANCE = {"atol": 0.1, "rtol": 1e-4}  # in seconds; sums of floats depend on the batch
_UNSTEADY = "nothing"


def check_for_leaks(load: Callable[[], Model[Any]], inputs: str, tier: BuiltTier) -> LeakCheck:
    """Check a model at some busy test snapshots. It is loaded anew for each forecast, so it remembers none."""
    test, changes = tier.test, _changes(inputs, tier)
    chosen, leaks = _busy_snapshots(test), dict[str, str]()
    for first in progress(chosen, "Leak check"):
        snapshots = test.part(first, min(first + 1 + _LATER_SNAPSHOTS, len(test.times)))
        if leaks := _leaks(load, snapshots, changes):
            break
    return LeakCheck(moments=moments(test.times[chosen]).tolist(), changed=list(changes), leaks=leaks)


def _changes(inputs: str, tier: BuiltTier) -> list[Change]:
    """Leave out what the paper's datasets hold themselves, and lines on a railway whose data has none."""
    if inputs == "paper":
        return ["observed times", "later trains"]
    return [change for change in CHANGES if change != "later lines" or tier.artifacts.summary.profile.has_lines]


def _busy_snapshots(test: Snapshots) -> Indices:
    """The snapshot with the most targets in each part of the first test days."""
    targets = np.bincount(test.state.snapshot, np.minimum(test.events_ahead(), test.horizon), len(test.times))
    busy = np.flatnonzero(targets)
    early = busy[test.times[busy] < test.times[busy[0]] + _FIRST_DAYS * DAY]
    return np.array([part[targets[part].argmax()] for part in np.array_split(early, MOMENTS) if len(part)])


def _leaks(load: Callable[[], Model[Any]], snapshots: Snapshots, changes: list[Change]) -> dict[str, str]:
    """Make all changes at once. Only if that moves a forecast, find out which of them does."""
    folder = snapshots.history.folder
    real = _forecast(load(), snapshots, folder)

    def effect(made: Collection[Change]) -> str | None:
        with tempfile.TemporaryDirectory(prefix="ride-") as scratch:
            other = write_other_future(folder, Path(scratch), int(snapshots.times[0]), made)
            try:
                with _as_default_folder(other):
                    return _difference(real, _forecast(load(), snapshots, other), snapshots)
            except Exception as error:  # a model's own, of any kind, since it could forecast with the real future
                return f"the model fails with {type(error).__name__}: {str(error).partition(chr(10))[0][:200]}"

    if not (of_all := effect(changes)):
        return {}
    if seen := effect(()):
        return {_UNSTEADY: f"{seen}. It draws random numbers, or reads files other than silver's"}
    return {change: seen for change in changes if (seen := effect([change]))} or {" and ".join(changes): of_all}


def _forecast(model: Model[Any], like: Snapshots, folder: DataFolder) -> Floats:
    """(parts, rows, 15): the first snapshot's delays and interval, with all snapshots made anew from a folder."""
    history, times = replace(like.history, folder=folder), like.times
    journeys = history.as_run(*service_days(day_of(times[0]), day_of(times[-1]))).active_at(times)
    weather = Weather.from_silver(folder, like.network, times) if len(like.weather.hours) else like.weather
    snapshots = Snapshots.at(times, journeys, like.network, weather, history)
    found = clipped_forecast(model, snapshots)
    return np.stack(
        [part[: snapshots.first_row[1]] for part in (found.delay, found.low, found.high) if part is not None]
    )


def _difference(real: Floats, other: Floats, snapshots: Snapshots) -> str | None:
    at = moments(snapshots.times[0]).item()
    if real.shape != other.shape:
        return f"the interval at {at} comes or goes"
    moved = ~np.isclose(other, real, equal_nan=True, **_TOLERANCE).all(axis=0)
    if not moved.any():
        return None
    most = np.nan_to_num(np.abs(other - real)).max()
    return f"{moved.sum():,} of {np.isfinite(real[0]).sum():,} forecasts at {at} move, by up to {most:,.1f} s"


@contextmanager
def _as_default_folder(folder: DataFolder) -> Iterator[None]:
    """Let a model that calls `open_data()` find this folder."""
    before = os.environ.get("RIDE_DATA")
    os.environ["RIDE_DATA"] = str(folder.root)
    try:
        yield
    finally:
        del os.environ["RIDE_DATA"]
        os.environ.update({} if before is None else {"RIDE_DATA": before})
