"""The cleaned journeys with their paths. Each distinct hop is searched once, and only if it has no stored path."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.store import sql
from ride_pipeline.store.tables.silver import JOURNEYS

_HOP = ("from_op_id", "to_op_id", "dep_line_id", "arr_line_id")


def find_routes(db: sql.Connection) -> pa.Table:
    """Find the `link_ids` of each distinct hop between two events, and the `places` (rows of `split`) that make it."""
    db.execute(f"create view hops as {sql.query('silver/hops.sql')}").fetchall()
    return complete_paths(db, db.sql(sql.query("silver/routes.sql")).to_arrow_table())


def complete_paths(db: sql.Connection, hops: pa.Table) -> pa.Table:
    """Search the network for the `link_ids` of the hops that have none. They stay null where there is no path."""
    from ride_pipeline.network.routing import Router  # NetworkX is slow to import

    router = Router.of(db)
    keys = zip(*(hops[name].to_pylist() for name in _HOP), strict=True)
    paths = [stored or router.path(*hop) for hop, stored in zip(keys, hops["link_ids"].to_pylist(), strict=True)]
    return hops.drop_columns("link_ids").append_column("link_ids", pa.array(paths, pa.list_(pa.int32())))


def journeys_with_paths(db: sql.Connection, routes: pa.Table) -> pa.Table:
    """Make the rows of `silver.journeys`. Arrow nests millions of small lists several times faster than SQL does."""
    journeys = db.sql(sql.query("silver/journeys.sql")).to_arrow_table()
    places = routes["places"].combine_chunks()
    in_order = np.argsort(places.flatten().to_numpy(), kind="stable")
    paths = routes["link_ids"].combine_chunks().take(pc.list_parent_indices(places).take(in_order))
    return with_paths(journeys, paths)


def with_paths(journeys: pa.Table, paths: pa.Array) -> pa.Table:
    """Add `deduced_paths` to journeys, given the links of every step between two of their events, in order."""
    offsets = np.concatenate([[0], (journeys["events_count"].to_numpy() - 1).cumsum()])
    nested = pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), paths)
    return journeys.append_column("deduced_paths", nested).select(JOURNEYS.names)
