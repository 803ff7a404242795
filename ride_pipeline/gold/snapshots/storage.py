"""Journeys and state as the tables `gold.journeys` and `gold.state`, and back."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.gold.arrays import HOUR, Array, Indices, Times, as_lists, flat, moments, offsets, seconds
from ride_pipeline.gold.history.loader import categorical
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.network import RailNetwork, by_link_id
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.gold.snapshots.state import State
from ride_pipeline.gold.weather import Weather
from ride_pipeline.store.tables.gold import LINK_SLOTS

_LINES = ("arr_line_id", "dep_line_id")


def journeys_table(journeys: Journeys, split: str, first_number: int) -> pa.Table:
    def per_event(values: Array | pa.Array) -> pa.Array:
        return pa.ListArray.from_arrays(journeys.first.astype(np.int32), values)

    return pa.table(
        {
            "split": pa.repeat(split, len(journeys)),
            "journey": first_number + np.arange(len(journeys)),
            "train_id": pa.array(journeys.train_id, pa.string()),
            "service_date": journeys.service_date,
            "train_relation": pa.array(journeys.relation),
            "operator": pa.array(journeys.operator),
            "category": pa.array(journeys.category_name).cast(pa.string()),
            "op_id": per_event(journeys.op_id),
            "event_type": per_event(journeys.event_type),
            "arr_line_id": per_event(pa.array(journeys.arr_line)),
            "dep_line_id": per_event(pa.array(journeys.dep_line)),
            "planned_ts": per_event(moments(journeys.planned)),
            "delay_sec": per_event(journeys.observed - journeys.planned),
            "steps": per_event(np.diff(journeys.first_step)),
            "route": pa.ListArray.from_arrays(journeys.first_step[journeys.first].astype(np.int32), journeys.route),
        }
    )


def load_journeys(
    path: Path, split: str, network: RailNetwork, profile: RailwayProfile, rows: range | None = None
) -> Journeys:
    column = Columns(path, split, rows)
    # A tier of the first release has no such column.
    category = column["category"] if "category" in column.names else pa.nulls(len(column["journey"]), pa.string())
    op_id, planned = column["op_id"], flat(column["planned_ts"]).view(np.int64) // 10**6
    return Journeys(
        train_id=column["train_id"].to_numpy(),
        service_date=column["service_date"].to_numpy(),
        relation=categorical(column["train_relation"]),
        category_name=categorical(category),
        operator=categorical(column["operator"]),
        first=offsets(pc.list_value_length(op_id).to_numpy()),
        op_id=flat(op_id),
        event_type=flat(column["event_type"]),
        arr_line=categorical(pc.list_flatten(column["arr_line_id"])),
        dep_line=categorical(pc.list_flatten(column["dep_line_id"])),
        planned=planned,
        observed=planned + flat(column["delay_sec"]),
        first_step=offsets(flat(column["steps"])),
        route=flat(column["route"]),
        link_metres=by_link_id(network.links, "distance_m"),
        profile=profile,
    )


def state_table(state: State, split: str) -> pa.Table:
    columns = {name: as_lists(values) if values.ndim > 1 else values for name, values in vars(state).items()}
    return pa.table({"split": pa.repeat(split, len(state)), **columns})


def load_state(path: Path, split: str, rows: range | None = None) -> State:
    column = Columns(path, split, rows)

    def values(found: pa.ChunkedArray) -> Array:
        return flat(found).reshape(-1, LINK_SLOTS) if pa.types.is_list(found.type) else np.asarray(found.to_numpy())

    return State(*(values(column[field.name]) for field in fields(State)))


def load_weather(path: Path, network: RailNetwork, times: Times) -> Weather:
    """Read the hours from that of the first of some ascending times up to the last."""
    file, parts = pq.ParquetFile(path), [Weather.off(network)]
    for group in range(file.num_row_groups):
        hours = seconds(file.read_row_group(group, ["time"])["time"])
        if (kept := (times[0] // HOUR * HOUR <= hours) & (hours <= times[-1])).any():
            parts.append(Weather.from_table(file.read_row_group(group).filter(kept), network))
    return Weather(np.concatenate([p.hours for p in parts]), np.concatenate([p.values for p in parts]))


def load_times(path: Path, split: str) -> Times:
    return np.asarray(seconds(pq.ParquetFile(path).read().filter(pc.field("split") == split)["ts"]))


def first_rows(path: Path, split: str, snapshots: int) -> Indices:
    """Where each snapshot starts in the split's state, and where the last one ends."""
    snapshot = Columns(path, split)["snapshot"].to_numpy()
    return np.searchsorted(snapshot, np.arange(snapshots + 1, dtype=snapshot.dtype))


class Columns:
    """One split of a file, or some of its rows, read a column at a time to save memory. No row group mixes splits."""

    def __init__(self, path: Path, split: str, rows: range | None = None) -> None:
        self.names = names = pq.read_schema(path).names
        self._file = pq.ParquetFile(path, read_dictionary=[f"{name}.list.element" for name in _LINES if name in names])
        groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        self._groups = [
            n for n, group in enumerate(groups) if group.num_rows and group.column(0).statistics.min == split
        ]
        self._rows = slice(None)
        if rows is not None:
            starts = offsets(np.array([self._file.metadata.row_group(n).num_rows for n in self._groups], int))
            first, stop = np.searchsorted(starts, rows.start, side="right") - 1, np.searchsorted(starts, rows.stop)
            self._groups = self._groups[first:stop]
            self._rows = slice(rows.start - starts[first], rows.stop - starts[first])

    def __getitem__(self, name: str) -> pa.ChunkedArray:
        # Group by group, since Arrow cannot read lists of dictionary-coded text from several at once.
        chunks = [chunk for group in self._groups for chunk in self._file.read_row_group(group, [name])[name].chunks]
        return pa.chunked_array(chunks, self._file.schema_arrow.field(name).type)[self._rows]
