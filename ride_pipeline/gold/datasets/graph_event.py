"""The graph-event dataset: how long trains take from one event to the next."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.gold.arrays import Floats, Ids, Indices
from ride_pipeline.gold.journeys import EVENT_TYPES, NEVER, Journeys
from ride_pipeline.gold.profile import CATEGORIES
from ride_pipeline.store.tables.gold import TRAVEL_QUANTILES

KEY = ["from_op_id", "from_type", "dep_line_id", "to_op_id", "to_type", "arr_line_id", "category"]


def categories(journeys: Journeys) -> Ids:
    """Each journey's category. In this dataset, an unknown one counts as missing."""
    return np.minimum(journeys.category, CATEGORIES.index("nan"))


def hop_keys(journeys: Journeys) -> tuple[pa.Table, Indices]:
    """The distinct keys of the hops from an event to the next, and each event's row among them (-1 for a last one)."""
    category = categories(journeys)[journeys.journey_of_event[:-1]]
    ends = [(journeys.op_id[at], journeys.event_type[at]) for at in (slice(None, -1), slice(1, None))]
    columns = [*ends[0], journeys.dep_line.codes[:-1], *ends[1], journeys.arr_line.codes[1:], category]
    code, size = np.zeros(len(category), np.int64), 1
    for column in columns:
        values = int(column.max(initial=0)) + 1
        if size * values >= 1 << 62:
            code, size = pd.factorize(code)[0], len(code)
        code, size = code * values + column, size * values
    hop = np.ones(len(journeys.op_id), bool)
    hop[journeys.last] = False
    hops = np.flatnonzero(hop)
    key_of_event = np.full(len(hop), -1, np.int32)
    key_of_event[hops], distinct = pd.factorize(code[hops], sort=True)
    example = np.empty(len(distinct), np.int64)
    example[key_of_event[hops]] = hops
    labels = [None, EVENT_TYPES, journeys.dep_line.categories, None, EVENT_TYPES, journeys.arr_line.categories]
    keys = [
        column[example] if text is None else pa.array(list(text), pa.string()).take(column[example])
        for column, text in zip(columns, [*labels, journeys.profile.category_names], strict=True)
    ]
    return pa.table(keys, KEY), key_of_event


def travel_times(journeys: Journeys) -> pa.Table:
    """The table `gold.graph_event` for these journeys. Hops that have not been seen to end are left out."""
    keys, key_of_event = hop_keys(journeys)
    seen = (key_of_event[:-1] >= 0) & (journeys.observed[1:] != NEVER)
    ordered = np.sort(key_of_event[:-1][seen].astype(np.int64) << 32 | np.diff(journeys.observed)[seen])
    counts = np.bincount(ordered >> 32, minlength=len(keys))
    keys, counts, taken = keys.filter(counts > 0), counts[counts > 0], ordered & 0xFFFFFFFF
    starts = np.cumsum(counts) - counts

    def quantile(share: float) -> Floats:
        rank = share * (counts - 1)
        below, above = (taken[starts + rounded(rank).astype(int)] for rounded in (np.floor, np.ceil))
        return np.asarray(below + (above - below) * (rank % 1))

    found = {
        "n": counts,
        "min": quantile(0),
        "max": quantile(1),
        "mean": np.add.reduceat(taken, starts) / counts,
        "median": quantile(0.5),
        **{f"q{percent:02}": quantile(percent / 100) for percent in TRAVEL_QUANTILES},
    }
    return pa.table([*keys.columns, *found.values()], [*KEY, *found])
