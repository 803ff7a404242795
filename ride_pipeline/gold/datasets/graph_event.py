"""The graph-event dataset: how long trains take from one event to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.gold.arrays import Floats, Ids, Indices, Seconds, offsets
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
        code *= values
        code += column
        size *= values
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


class HopTimes(NamedTuple):
    """The hops that some journeys have been seen to end."""

    keys: pa.Table  # distinct
    category_rank: Ids  # of each key
    key: Indices  # of each hop
    seconds: Seconds


def hop_times(journeys: Journeys) -> HopTimes:
    keys, key_of_event = hop_keys(journeys)
    seen = (key_of_event[:-1] >= 0) & (journeys.observed[1:] != NEVER)
    rank = pc.index_in(keys["category"], pa.array(journeys.profile.category_names)).to_numpy()
    return HopTimes(keys, rank, key_of_event[:-1][seen], np.diff(journeys.observed)[seen].astype(np.int32))


def travel_times(*parts: HopTimes) -> pa.Table:
    """The table `gold.graph_event` for the hops of one or more sets of journeys."""
    keys = pa.concat_tables(part.keys for part in parts)
    ranked = keys.to_pandas().assign(category=np.concatenate([part.category_rank for part in parts]))
    number = ranked.groupby(KEY, dropna=False).ngroup().to_numpy(np.int64)
    keys, firsts = keys.take(np.unique(number, return_index=True)[1]), offsets(np.array([len(p.keys) for p in parts]))
    ordered = np.concatenate([number[n + p.key] << 32 | p.seconds for n, p in zip(firsts, parts, strict=False)])
    ordered.sort()
    counts = np.diff(np.searchsorted(ordered, np.arange(len(keys) + 1) << 32))
    keys, counts, taken = keys.filter(counts > 0), counts[counts > 0], np.bitwise_and(ordered, 0xFFFFFFFF, out=ordered)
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
