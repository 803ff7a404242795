"""The lines and links that trains usually take. They stand in for those really taken, which nobody knows ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ride_pipeline.gold.arrays import DAY, HOUR, Ids, Indices, Times, day_of, key, offsets, ranges, seconds, text_key
from ride_pipeline.gold.history.index import NO_EVENT, EventIndex
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import STOP, UNKNOWN, Journeys

_OWN_DAYS, _OTHERS_DAYS = 7, 1  # the last days with data on which a train's own runs count, and those of others
_OLDEST_SEC = 120 * DAY
_VOTES = 5
_EVE_SEC = 2 * HOUR  # a day's first trains are active before midnight, so the last hours before it don't count yet
_LATEST_SEC = 36 * HOUR  # after the start of a service day
_BLOCK_DAYS = 16


def with_usual_lines(journeys: Journeys, history: History) -> Journeys:
    """Give each event the lines, and the route to it, that its train mostly had there before its service day.

    A train that has not run there takes those of its relation, or else of any train. Failing that they are unknown.
    """
    if history.hindsight or not journeys.profile.has_lines or not len(journeys):
        return journeys
    day = journeys.service_date.astype(np.int64)
    blocks = list(pd.Series(day).groupby((day - day.min()) // _BLOCK_DAYS).indices.values())
    if len(blocks) == 1:
        return _of_block(journeys, history)
    parts = [_of_block(journeys.take(block), history) for block in blocks]
    return Journeys.joined(parts).take(np.argsort(np.concatenate(blocks)))


def _of_block(journeys: Journeys, history: History) -> Journeys:
    """Look for each event's precedent among its train's own runs, and then among other trains."""
    day, routes = seconds(journeys.service_date)[journeys.journey_of_event], bool(len(journeys.route))
    data_days = seconds(history.service_days(day_of(day.min() - _OLDEST_SEC), day_of(day.max())))
    precedent, loaded = np.full(len(day), NO_EVENT), [journeys.take(np.arange(0))]
    for trains, days, groups in (
        (np.unique(journeys.train_id).tolist(), _OWN_DAYS, ["train_id"]),
        (None, _OTHERS_DAYS, ["relation", None]),
    ):
        if not len(lacking := np.flatnonzero(precedent == NO_EVENT)):
            break
        since = days_back(data_days, day, days, _OLDEST_SEC)
        period = day_of(since[lacking].min() - DAY), day_of(day[lacking].max() - DAY)
        earlier = history.as_run(*period, trains=trains, routes=routes)
        usable = np.flatnonzero(
            earlier.observed < seconds(earlier.service_date)[earlier.journey_of_event] + _LATEST_SEC
        )
        for group in groups:
            lacking, index = np.flatnonzero(precedent == NO_EVENT), EventIndex(earlier, _keys(earlier, group), usable)
            found = index.as_of(_keys(journeys, group)[lacking], day[lacking] - _EVE_SEC, since[lacking] - _EVE_SEC)
            candidates, row = found.distinct_last(_VOTES)
            chosen = _commonest(earlier, candidates)[row]
            precedent[lacking] = np.where(chosen == NO_EVENT, NO_EVENT, chosen + sum(len(j.op_id) for j in loaded))
        loaded.append(earlier)
    return _copied(journeys, Journeys.joined(loaded), precedent, routes)


def days_back(data_days: Times, today: Times, days: Indices | int, oldest_sec: int) -> Times:
    """The start of the last `days` of `data_days` before each `today`, at most `oldest_sec` back; else `today`."""
    earlier = np.searchsorted(data_days, today)
    back = np.minimum(days, earlier - np.searchsorted(data_days, today - oldest_sec))
    return np.where(back > 0, np.append(data_days, 0)[earlier - back], today)


def _keys(journeys: Journeys, group: str | None) -> Ids:
    """A key for each event's way in, and its journey's value in the column `group`."""
    ways = key(journeys.points_around[0], journeys.op_id, journeys.event_type)
    if group is None:
        return ways
    return key(ways, text_key(pd.Categorical(getattr(journeys, group)))[journeys.journey_of_event])


def _commonest(journeys: Journeys, candidates: Indices) -> Indices:
    """For each row of events, the first of those with the commonest pair of lines."""
    pair = np.append(key(journeys.arr_line.codes, journeys.dep_line.codes), 0)[candidates]
    votes = (pair[:, :, None] == pair[:, None, :]).sum(axis=2) * (candidates != NO_EVENT)
    return np.asarray(candidates[np.arange(len(candidates)), votes.argmax(axis=1)])


def _copied(journeys: Journeys, earlier: Journeys, precedent: Indices, routes: bool) -> Journeys:
    def lines(column: pd.Categorical) -> pd.Categorical:
        none = pd.Categorical([""], categories=pd.Index([""], dtype="str"))  # which `NO_EVENT` takes
        return union_categoricals([column, none], sort_categories=True)[precedent]

    usual = replace(journeys, arr_line=lines(earlier.arr_line), dep_line=lines(earlier.dep_line))
    if not routes:
        return usual
    onward = np.roll(precedent, -1)  # that of the next event, whose way in leaves this one
    steps = np.append(earlier.route, [STOP, UNKNOWN]).astype(np.int32)
    no_precedent = len(earlier.route) + (journeys.op_id != journeys.points_around[1])
    start = np.where(onward == NO_EVENT, no_precedent, earlier.first_step[np.maximum(onward - 1, 0)])
    counts = np.where(onward == NO_EVENT, 1, earlier.first_step[onward] - start) * ~journeys.is_last
    metres = max(journeys.link_metres, earlier.link_metres, key=len)
    return replace(usual, first_step=offsets(counts), route=steps[ranges(start, counts)], link_metres=metres)
