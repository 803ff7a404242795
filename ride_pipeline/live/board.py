"""What the page shows: the coming trains of a station, and the stops of a train."""

from functools import cached_property

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import HOUR, Indices

AHEAD_SEC = 3 * HOUR

_MOST_TRAINS = 40
_COLUMNS = [
    "trip",
    "train_id",
    "category",
    "headsign",
    "station_id",
    "station",
    "side",
    "status",
    "planned",
    "expected",
]


class Board:
    """`trips` are those of `forecasts.completed`. The timetable's `planned` ones stand in for those unlisted."""

    def __init__(self, trips: pd.DataFrame, planned: pd.DataFrame, names: pd.Series, now: int) -> None:
        self._trips, self._planned, self._names, self._now = trips, planned, names, now

    def of_station(self, station: str) -> str:
        """A JSON list of the coming departures, and of the arrivals of trains that end there."""
        calls = self._calls.take(self._by_station.get(station, []))
        return str(calls[calls.coming].sort_values("expected").head(_MOST_TRAINS).to_json(orient="records"))

    def of_trip(self, trip: str) -> str:
        return str(self._calls.take(self._by_trip.get(trip, [])).to_json(orient="records"))

    @cached_property
    def _by_station(self) -> dict[str, Indices]:
        return dict(self._calls.groupby("station_id").indices)

    @cached_property
    def _by_trip(self) -> dict[str, Indices]:
        return dict(self._calls.groupby("trip").indices)

    @cached_property
    def _calls(self) -> pd.DataFrame:
        """A row for each stop of each train: its departure, or at its end its arrival. Times are seconds since 1970."""
        live = self._trips
        told = live.running | live.cancelled | live.operator_delay.notna().groupby(live.trip).transform("any")
        status = np.select(
            [live.cancelled, live.skipped, live.delay.notna(), ~told, ~live.ahead, live.operator_delay.notna()],
            ["cancelled", "skipped", "forecast", "planned", "passed", "operator"],
            "planned",
        )
        delay = live.delay.fillna((live.observed - live.planned).where(~live.ahead, live.operator_delay)).fillna(0)
        ends = {end: live.planned + live[end] for end in ("low", "high")}
        live = live.assign(status=status, expected=live.planned + delay, **ends)[live.kind != "DELETED"]
        unlisted = self._planned[~self._planned.trip.isin(self._trips.trip.unique())]
        calls = pd.concat([live, unlisted.assign(status="planned", expected=unlisted.planned)], ignore_index=True)
        calls = calls[~calls.runs_through].drop_duplicates(["trip", "stop_sequence"], keep="last")
        calls["station"] = calls.station_id.map(self._names).fillna(calls.station_id)
        calls["headsign"] = calls.headsign.fillna(calls.groupby("trip").station.transform("last"))
        calls["coming"] = (calls.status != "passed") & calls.expected.between(self._now, self._now + AHEAD_SEC)
        return calls[[*_COLUMNS, "low", "high", "coming"]]
