"""What a model sees of a train: its own journey so far, the trains around it, and the weather."""

import numpy as np

from ride_pipeline.gold.arrays import Array, offsets
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.gold.history.tracks import tracks
from ride_pipeline.gold.journeys import DEPARTURE, NEVER, Journeys
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.per_train.settings import PerTrainSettings
from ride_pipeline.store.tables.gold import WEATHER_VARIABLES

WEATHER_INPUTS = len(WEATHER_VARIABLES)  # they come last


def inputs(
    journeys: Journeys, event: Array, times: Array, weather: Weather, network: RailNetwork, settings: PerTrainSettings
) -> Array:
    """A row for each moment at which a train has yet to reach an `event`. Unknown weather is NaN."""
    journey = journeys.journey_of_event[event]
    first = journeys.first[journey]
    delay = journeys.observed - journeys.planned
    # A running or dwell time is its planned length plus the time lost in it, and only the latter varies.
    lost = np.diff(delay, prepend=0)
    lost[journeys.first[:-1]] = 0

    own = [np.where(event > first, delay[event - 1], 0)]
    for back in range(1, settings.past_events + 1):
        own.append(np.where(event - back > first, lost[np.maximum(event - back, 0)], 0))

    since, track = times - 60 * settings.traffic_minutes, tracks(journeys)
    everywhere, dwelling = np.zeros_like(track), (journeys.event_type == DEPARTURE).astype(np.int64)
    traffic = [
        *_recent_means(journeys, track, track[event], since, times, delay, lost),
        *_recent_means(journeys, everywhere, everywhere[event], since, times, delay),
        *(_recent_means(journeys, dwelling, everywhere[event] + kind, since, times, lost)[0] for kind in (0, 1)),
    ]
    found = np.column_stack(own + traffic).astype(np.float32)
    if settings.scaling == "sqrt":
        found = signed_sqrt(found)
    if settings.weather:
        ends = (np.maximum(event - 1, first), journeys.last[journey])
        here, there = (weather.at(times, network.index(journeys.op_id[end])) for end in ends)
        found = np.column_stack([found, (here + there) / 2])
    return found.astype(np.float16)  # the whole country's inputs are kept


def _recent_means(
    journeys: Journeys, group: Array, wanted: Array, since: Array, until: Array, *columns: Array
) -> list[Array]:
    """The mean of each column over a wanted group's events from `since` to just before `until`; 0 for none."""
    seen = np.flatnonzero(journeys.observed != NEVER)
    keys = group[seen] * NEVER + journeys.observed[seen]
    order = np.argsort(keys)
    start, stop = (np.searchsorted(keys[order], wanted * NEVER + bound) for bound in (since, until))
    sums = (offsets(column[seen[order]]) for column in columns)
    return [(total[stop] - total[start]) / np.maximum(stop - start, 1) for total in sums]
