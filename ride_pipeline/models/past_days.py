"""Whole days of traffic, for a model that learns from every journey and not from snapshots alone."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import DAY, Array, count_up_to, moments
from ride_pipeline.gold.history import History
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots import Snapshots

_DAYS_AT_ONCE = 10


def latest_days(
    history: History, first_day: date, last_day: date, days: int, *, working_days: bool = False
) -> Iterator[Journeys]:
    """The journeys of a period's last so many days with traffic, a month at a time, the latest month first."""
    last_day = min(last_day, moments(history.until).item().date())
    while days > 0 and last_day >= first_day:
        start = max(first_day, last_day.replace(day=1))
        month = history.journeys(start, last_day)
        found = np.unique(month.service_date)
        found = (found[np.is_busday(found)] if working_days else found)[-days:]
        if len(found):
            yield month.take(np.flatnonzero(np.isin(month.service_date, found)))
        days, last_day = days - len(found), start - timedelta(days=1)


def days_around(snapshots: Snapshots) -> Iterator[tuple[Array, Journeys, Array]]:
    """Some days at a time: the rows that have an event ahead, all journeys around them, and that event among those.

    The journeys hold the future too. A row is left out if silver has changed its journey since the tier was built.
    """
    own, state = snapshots.journeys, snapshots.state
    period = snapshots.times // (_DAYS_AT_ONCE * DAY)
    for number in np.unique(period):
        if not len(rows := snapshots.rows_of(np.flatnonzero(period == number))):
            continue
        now, journey = snapshots.now(rows), state.journey[rows]
        around = snapshots.history.journeys(
            moments(now[0] - 2 * DAY).item().date(), moments(now[-1] + DAY).item().date()
        )
        found = _names(around, np.arange(len(around))).get_indexer(_names(own, journey))
        rows, now, journey, found = (values[found >= 0] for values in (rows, now, journey, found))
        first, stop, passed = around.first[found], around.first[found + 1], state.passed[rows]
        same = stop - first == own.first[journey + 1] - own.first[journey]
        same &= count_up_to(around.observed, first, stop, now) == passed
        if (wanted := same & (first + passed < stop)).any():
            yield rows[wanted], around, (first + passed)[wanted]


def _names(journeys: Journeys, chosen: Array) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([journeys.service_date[chosen], journeys.train_id[chosen]])
