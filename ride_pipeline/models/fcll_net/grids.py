"""The inputs for one forecast: a grid of trains by stations, and the infrastructure and weather along the way."""

from typing import NamedTuple

import numpy as np

from ride_pipeline.gold.arrays import Floats, Indices, Mask, Times, offsets
from ride_pipeline.gold.datasets.scaling import Feature, Norm, Scaling, statistics_of
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.fcll_net.calls import LONGEST_INTERVAL, Calls
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import WEATHER_VARIABLES
from ride_pipeline.store.tables.network import LINE_SECTIONS

_WEATHER = ("temperature_2m", "wind_speed_10m", "rain")
# The paper's T, W, R, D, Y, T', W', R' and S'; and two more, since a snapshot does not wait for a train to arrive.
OPERATIONAL = [
    Feature(name, "operational", Norm.SQRT_ZSCORE)
    for name in (
        *("running_time", "dwell_time", "interval", "departure_delay", "arrival_delay"),
        *("planned_running_time", "planned_dwell_time", "planned_interval", "stops"),
        *("happened", "since_departure"),
    )
]
NON_OPERATIONAL = [Feature(name, "non-operational", Norm.ZSCORE) for name in ("length", "tracks", *_WEATHER)]


class Inputs(NamedTuple):
    """The network's inputs. The train of interest is the last train, and the station it has reached is the last."""

    operational: Floats  # by case, train, station and variable
    non_operational: Floats  # by case, station and variable

    def scaled(self, scaling: Scaling) -> "Inputs":
        return Inputs(*map(scaling.scale, self, (OPERATIONAL, NON_OPERATIONAL)))

    def scaling(self) -> Scaling:
        return Scaling(statistics_of([OPERATIONAL, NON_OPERATIONAL], tuple, [self]))


class Queries(NamedTuple):
    """The forecasts that are asked for, with a value for each."""

    now: Times
    event: Indices  # the train's last event by then; its first, if it has had none
    target: Indices  # a later event of the same train


def tracks_by_point(folder: DataFolder, network: RailNetwork) -> dict[int, float]:
    """Estimate each point's tracks, which no source gives, as half of all those that lead out of it."""
    with sql.reading(folder, LINE_SECTIONS) as db:
        db.register("links", network.links)
        return dict(db.sql(sql.query("models/tracks.sql")).fetchall())


class Grids:
    def __init__(
        self, journeys: Journeys, network: RailNetwork, tracks: dict[int, float], trains: int, stations: int
    ) -> None:
        self.journeys, self.network, self.trains, self.stations = journeys, network, trains, stations
        self.calls = calls = Calls(journeys)
        self._tracks = np.array([*(tracks.get(op_id, np.nan) for op_id in network.op_id), np.nan])
        self._ahead = calls.preceding(np.arange(len(calls.enter)), journeys.observed[calls.enter], 1)[:, 0]
        self._dwelt = offsets(journeys.planned[calls.leave] - journeys.planned[calls.enter])  # before each call
        self._stopped = offsets(calls.stops)
        # In whole metres, whose sums do not depend on what is summed before them. An unknown way counts as none.
        run = offsets(np.round(journeys.metres(journeys.route)).astype(np.int32))
        self._metres_on = np.diff(run[journeys.first_step]).astype(np.int32)[calls.leave]

    def inputs(self, queries: Queries, weather: Weather) -> Inputs:
        calls, own = self.calls, self.calls.of_event[queries.event]
        until = np.minimum(self.journeys.observed[calls.enter[own]], queries.now + 1)
        before = calls.preceding(own, until, self.trains)
        reached = np.column_stack([before[:, 1:], own])[:, :, None]
        wanted = reached + np.arange(1 - self.stations, 1)
        real = (reached >= 0) & (wanted >= calls.first[reached])
        cells = np.where(real, wanted, own[:, None, None])
        ahead = self._ahead[cells]
        ahead[:, -1, -1] = before[:, -1]  # its place in the queue is still open if it has not arrived
        return Inputs(
            self._operational(queries, cells, ahead) * real[..., None],
            self._non_operational(queries, cells[:, -1], real[:, -1], weather),
        )

    def _operational(self, queries: Queries, cells: Indices, ahead: Indices) -> Floats:
        calls, planned, observed = self.calls, self.journeys.planned, self.journeys.observed
        now, enter, leave = queries.now[:, None, None], calls.enter[cells], calls.leave[cells]
        due_in, due_out, came, left = planned[enter], planned[leave], observed[enter], observed[leave]
        # What has not happened yet is expected with the delay so far, and not before now.
        arrival = np.where(came <= now, came, np.maximum(due_in, now))
        departure = np.where(left <= now, left, np.maximum(arrival + due_out - due_in, now))

        # The timetable's variables reach to the next station, and in the last cell to the target.
        onward = np.minimum(cells + 1, calls.last[cells])
        goal = np.maximum(calls.enter[onward], leave)
        goal[:, -1, -1], onward[:, -1, -1] = queries.target, calls.of_event[queries.target]
        dwell = self._dwelt[onward] - self._dwelt[cells] + planned[goal] - planned[calls.enter[onward]]
        variables = [
            np.where(cells > calls.first[cells], arrival - observed[enter - 1], 0),
            departure - arrival,
            np.where(ahead >= 0, arrival - observed[calls.enter[ahead]], LONGEST_INTERVAL),
            departure - due_out,
            arrival - due_in,
            planned[goal] - due_in - dwell,
            dwell,
            np.where(ahead >= 0, due_in - planned[calls.enter[ahead]], LONGEST_INTERVAL),
            self._stopped[onward + 1] - self._stopped[cells],
            1 + (came <= now) + (left <= now),
            now - departure,
        ]
        return np.stack(variables, axis=-1, dtype=np.float32)

    def _non_operational(self, queries: Queries, cells: Indices, real: Mask, weather: Weather) -> Floats:
        calls = self.calls
        onward = np.column_stack([cells[:, 1:], calls.of_event[queries.target]])
        conditions = weather.at(queries.now[:, None], self.network.index(calls.op_id[cells]))
        variables = [
            self._metres_on[cells],
            self._tracks[self.network.index(calls.op_id[onward])],
            *(conditions[..., WEATHER_VARIABLES.index(name)] for name in _WEATHER),
        ]
        return np.where(real[..., None], np.stack(variables, axis=-1, dtype=np.float32), np.nan)
