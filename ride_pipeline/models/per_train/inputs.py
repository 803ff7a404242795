"""What a model sees of a train: its own journey so far, the trains around it, and the weather."""

import numpy as np

from ride_pipeline.gold.arrays import Floats, Indices, Times
from ride_pipeline.gold.datasets.scaling import signed_sqrt
from ride_pipeline.gold.history.index import EventIndex
from ride_pipeline.gold.journeys import DEPARTURE, Journeys
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.weather import Weather
from ride_pipeline.models.per_train.settings import PerTrainSettings
from ride_pipeline.store.tables.gold import FUTURE_EVENTS, WEATHER_VARIABLES

WEATHER_INPUTS = len(WEATHER_VARIABLES)  # they come last


def inputs(
    journeys: Journeys,
    event: Indices,
    times: Times,
    weather: Weather,
    network: RailNetwork,
    settings: PerTrainSettings,
    to_the_end: bool = False,
) -> Floats:
    """(events, inputs) in float16: what is known at each of `times` of the train that is to reach `event` next.

    The weather is that here and at the last target; with `to_the_end`, as in the first release, at the terminus.
    """
    journey = journeys.journey_of_event[event]
    first = journeys.first[journey]
    delay = journeys.observed - journeys.planned
    # A running or dwell time is its planned length plus the time lost in it, and only the latter varies.
    lost = np.where(journeys.is_first, 0, np.diff(delay, prepend=0))

    own = [np.where(event > first, delay[event - 1], 0)]
    for back in range(1, settings.past_events + 1):
        own.append(np.where(event - back > first, lost[np.maximum(event - back, 0)], 0))

    window, track = (times - 1, times - 1 - 60 * settings.traffic_minutes), journeys.track
    on_track = EventIndex(journeys, track).as_of(track[event], *window)
    by_kind = EventIndex(journeys, (journeys.event_type == DEPARTURE).astype(np.int64))  # running, then dwelling
    means = [on_track.mean(delay), on_track.mean(lost), EventIndex(journeys, 0).as_of(0, *window).mean(delay)]
    traffic = [np.nan_to_num(mean) for mean in (*means, *(by_kind.as_of(kind, *window).mean(lost) for kind in (0, 1)))]
    found = np.column_stack(own + traffic).astype(np.float32)
    if settings.scaling == "sqrt":
        found = signed_sqrt(found)
    if settings.weather:
        last = journeys.last[journey]
        ends = (np.maximum(event - 1, first), last if to_the_end else np.minimum(last, event + FUTURE_EVENTS - 1))
        here, there = (weather.at(times, network.index(journeys.op_id[end])) for end in ends)
        found = np.column_stack([found, (here + there) / 2])
    return found.astype(np.float16)  # the whole country's inputs are kept
