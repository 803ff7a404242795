"""The events of some journeys, as the arrays of `Journeys`. Silver may have them in any order."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.gold.arrays import Indices, Times, find
from ride_pipeline.gold.journeys import EVENT_TYPES, NEVER
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.store.arrays import encoded, is_valid, numbers, take_rows
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.parquet import read_months
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS

_KEY = ["train_id", "service_date", "event_seq"]
_VALUES = ["op_id", "event_type", "arr_line_id", "dep_line_id", "planned_ts", "observed_ts"]


def read_events(
    folder: DataFolder, days: tuple[date, date], journeys: pa.Table, first: Indices, replaced: dict[Table, pa.Table]
) -> dict[str, Any]:
    """Read the events of `journeys`, which lie within the first and last of `days`, to the places from `first` on.

    Those of the journeys in `replaced` come from there.
    """
    is_own = np.zeros(len(journeys) + 1, bool)
    if replaced:
        is_own[_journey_of(encoded(replaced[JOURNEYS].select(_KEY[:2])), journeys)] = True

    def sources() -> Iterator[tuple[pa.Table, bool]]:
        for month in months_between(*days) or [""]:
            yield read_months(folder, EVENTS, [month], _KEY + _VALUES, days), False
        if replaced:
            yield replaced[EVENTS].select(_KEY + _VALUES), True

    def chosen(rows: pa.Table, own: bool) -> pa.Table:
        journey = _journey_of(rows := encoded(rows), journeys)
        rows = rows.select(_VALUES).append_column("place", [first.take(journey) + numbers(rows["event_seq"]) - 1])
        wanted = (journey >= 0) & (is_own.take(journey) == own)
        return rows if wanted.all() else take_rows(rows, np.flatnonzero(wanted))

    parts = [chosen(*source) for source in sources()]
    events = parts[0] if len(parts) == 1 else encoded(pa.concat_tables(part.cast(parts[0].schema) for part in parts))
    order = np.empty(len(events), np.int64)
    order[numbers(events["place"])] = np.arange(len(events))
    events = take_rows(events.select(_VALUES), order)
    kinds = events["event_type"].chunk(0)
    return {
        "op_id": numbers(events["op_id"]),
        "event_type": pc.index_in(kinds.dictionary, pa.array(EVENT_TYPES)).to_numpy().astype(np.int8)[numbers(kinds)],
        "arr_line": _lines(events["arr_line_id"].chunk(0)),
        "dep_line": _lines(events["dep_line_id"].chunk(0)),
        "planned": _times(events["planned_ts"]),
        "observed": _times(events["observed_ts"]),
    }


def _journey_of(rows: pa.Table, journeys: pa.Table) -> Indices:
    """The place among `journeys` of each of some `encoded` rows' train and service day, or -1."""
    trains = rows["train_id"].chunk(0)
    if not len(rows) or not len(journeys):
        return np.full(len(rows), -1)
    codes = pc.index_in(journeys["train_id"], trains.dictionary).fill_null(len(trains.dictionary)).to_numpy()
    days = [numbers(table["service_date"]).astype(np.int64) for table in (journeys, rows)]
    since, count = min(map(np.min, days)), len(trains.dictionary) + 1
    return find((days[0] - since) * count + codes, (days[1] - since) * count + numbers(trains))


def _lines(lines: pa.DictionaryArray) -> pd.Categorical:
    """Make a missing line empty text. The categories are those in use, sorted."""
    texts, code_of = np.unique(np.array(["", *lines.dictionary.to_pylist()], object), return_inverse=True)
    places = (numbers(lines) + 1) * is_valid(lines)
    used = np.zeros(len(texts), bool)
    used[code_of[np.bincount(places, minlength=len(code_of)) > 0]] = True
    return pd.Categorical.from_codes((np.cumsum(used, dtype=np.int32) - 1)[code_of][places], texts[used].tolist())


def _times(column: pa.ChunkedArray) -> Times:
    times = numbers(column) // 10**6
    times[~is_valid(column)] = NEVER
    return times
