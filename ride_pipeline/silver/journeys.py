"""The cleaned journeys with their paths. Each distinct hop is searched once, and only if it has no stored path."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ride_pipeline.store import sql
from ride_pipeline.store.tables.silver import JOURNEYS

_HOP = ("from_op_id", "to_op_id", "dep_line_id", "arr_line_id")


def find_routes(db: sql.Connection, events: pa.Table) -> tuple[pa.Table, pa.Array]:
    """Return each distinct hop between two events with its `link_ids`, and those of every step, in order."""
    start = np.flatnonzero(np.diff(events["journey"].to_numpy()) == 0)
    points, leaving, arriving = (events[name].combine_chunks() for name in ("op_id", "dep_line_id", "arr_line_id"))
    lines = [line.indices.fill_null(-1).to_numpy() for line in (leaving, arriving)]
    ends = _numbered(points.to_numpy()[start], points.to_numpy()[start + 1])
    hop = _numbered(ends, _numbered(lines[0][start], lines[1][start + 1]))
    example = np.empty(hop.max(initial=-1) + 1, np.int64)
    example[hop] = start
    columns = [points.take(example), points.take(example + 1), leaving.take(example), arriving.take(example + 1)]
    db.register("hops", pa.table([*columns, np.arange(len(example))], [*_HOP, "hop"]))
    routes = complete_paths(db, db.sql(sql.query("silver/routes.sql")).to_arrow_table())
    return routes, routes["link_ids"].combine_chunks().take(hop)


def _numbered(first: NDArray[np.integer[Any]], second: NDArray[np.integer[Any]]) -> NDArray[np.int32]:
    """Number the distinct pairs of 32-bit values from 0."""
    pairs = first.astype(np.int64) << 32 | second.astype(np.uint32)
    return np.asarray(pa.array(pairs).dictionary_encode().indices)


def complete_paths(db: sql.Connection, hops: pa.Table) -> pa.Table:
    """Search the network for the `link_ids` of the hops that have none. They stay null where there is no path."""
    from ride_pipeline.network.routing import Router  # NetworkX is slow to import

    router = Router.of(db)
    keys = zip(*(hops[name].to_pylist() for name in _HOP), strict=True)
    paths = [stored or router.path(*hop) for hop, stored in zip(keys, hops["link_ids"].to_pylist(), strict=True)]
    return hops.drop_columns("link_ids").append_column("link_ids", pa.array(paths, pa.list_(pa.int32())))


def journeys_with_paths(db: sql.Connection, steps: pa.Array) -> pa.Table:
    """Make the rows of `silver.journeys`, given the links of every step between two of their events, in order.

    Arrow nests millions of small lists several times faster than SQL does.
    """
    journeys = db.sql(sql.query("silver/journeys.sql")).to_arrow_table()
    offsets = np.concatenate([[0], (journeys["events_count"].to_numpy() - 1).cumsum()])
    nested = pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), steps)
    return journeys.append_column("deduced_paths", nested).select(JOURNEYS.names)
