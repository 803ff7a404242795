"""All trains around some snapshots, for a model that also looks at those that are not active."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ride_pipeline.gold.arrays import DAY, Array, moments, offsets
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Training
from ride_pipeline.runtime.progress import progress

_REACH_SEC = DAY // 2  # how far before or after a snapshot all trains are there
_DAYS_AT_ONCE = 10


def with_traffic(snapshots: Snapshots) -> Snapshots:
    """The same rows, with the journeys that are never active at one of them added from silver.

    The journeys hold the future too: an input may use only what was observed by its own snapshot.
    """
    if not snapshots.rows:
        return snapshots
    own = snapshots.journeys
    active, place = np.unique(snapshots.state.journey, return_inverse=True)
    days = np.union1d(_days_in_reach(snapshots.times), own.service_date[active])
    months, own_months = days.astype("datetime64[M]"), own.service_date[active].astype("datetime64[M]")
    parts = []
    for month in np.unique(months):
        found = snapshots.history.journeys(*days[months == month][[0, -1]].tolist())
        both = joined([own.take(active[own_months == month]), found])
        # A tier's own version of a journey comes first, and so outlives a later change to silver.
        parts.append(both.take(_names(both).drop_duplicates().sort_values(["train", "day"]).index.to_numpy()))
    journeys = joined(parts)
    moved = pd.MultiIndex.from_frame(_names(journeys)).get_indexer(pd.MultiIndex.from_frame(_names(own).iloc[active]))
    return replace(snapshots, journeys=journeys, state=replace(snapshots.state, journey=moved.astype(np.int32)[place]))


def latest_with_traffic(training: Training, days: int) -> Training:
    """With the snapshots of the last so many days that have any, which bounds the memory that the traffic takes."""
    snapshots, day = training.snapshots, training.snapshots.times // DAY
    latest = snapshots.part(int(np.searchsorted(day, np.unique(day)[-days:][0])), len(day))
    validation = training.validation and with_traffic(training.validation)
    return replace(training, snapshots=with_traffic(latest), validation=validation)


def stretches(snapshots: Snapshots) -> Iterator[Snapshots]:
    """All the snapshots in turn, some whole days at a time, each with its traffic."""
    cuts = np.flatnonzero(np.diff((snapshots.times // DAY - snapshots.times[0] // DAY) // _DAYS_AT_ONCE)) + 1
    for start, stop in progress(list(pairwise([0, *cuts, len(snapshots.times)])), "Days of traffic"):
        yield with_traffic(snapshots.part(start, stop))


def by_stretch(predict: Callable[[Snapshots], Forecast], snapshots: Snapshots) -> Forecast:
    """`predict` of each of the `stretches`, joined."""
    parts = [predict(stretch) for stretch in stretches(snapshots)]
    fallback = [np.zeros(part.delay.shape, bool) if part.fallback is None else part.fallback for part in parts]
    return Forecast(np.concatenate([part.delay for part in parts]), fallback=np.concatenate(fallback))


def joined(parts: Sequence[Journeys]) -> Journeys:
    plain = ("train_id", "service_date", "op_id", "event_type", "planned", "observed", "route")
    coded = ("relation", "operator", "arr_line", "dep_line")
    return Journeys(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in plain},
        **{name: _union([getattr(part, name) for part in parts]) for name in coded},
        first=offsets(np.concatenate([np.diff(part.first) for part in parts])),
        first_step=offsets(np.concatenate([np.diff(part.first_step).astype(np.int32) for part in parts])),
        link_metres=max((part.link_metres for part in parts), key=len),  # a later network only adds links
    )


def _union(columns: list[pd.Categorical]) -> pd.Categorical:
    """The categories of an empty column have no type."""
    return union_categoricals([column.rename_categories(column.categories.astype("str")) for column in columns])


def _days_in_reach(times: Array) -> Array:
    """A journey may run on into the day after its service day."""
    days = np.arange((times[0] - _REACH_SEC) // DAY - 1, (times[-1] + _REACH_SEC) // DAY + 1)
    return np.asarray(moments(DAY * days).astype("datetime64[D]"))


def _names(journeys: Journeys) -> pd.DataFrame:
    return pd.DataFrame({"train": journeys.train_id, "day": journeys.service_date.astype(np.int64)})
