"""The network's tables for a railway that has no list of sections, from its stop visits."""

from collections import Counter
from itertools import pairwise

import pyarrow as pa

from ride_pipeline.network.inference import Hop, InferredNetwork, Pair, infer_network, pair_of
from ride_pipeline.network.names import unique_names
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.summaries import monthly_summaries
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.tides import BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED, HOPS


def write_from_trains(draft: Draft) -> None:
    """Write the stations, links, sections and hops. The published tables hold the ids given out so far."""
    db = draft.db
    for name in ("stations", "patterns", "hops"):
        db.register(f"month_{name}", _of_each_month(draft, name))
    stations = db.sql(sql.query("silver/network/tides/stations.sql")).df()
    stations["op_name"] = unique_names(stations)
    draft.write_batches(OP_NODES, [pa.Table.from_pandas(stations, preserve_index=False)])

    found = db.execute(sql.query("silver/network/tides/patterns.sql")).fetchall()
    patterns = Counter({tuple(calls): trains for calls, trains in found})
    sql.store(db, "hop_times", "silver/network/tides/hop_times.sql")
    times = db.execute(sql.query("silver/network/tides/running_times.sql")).fetchall()
    hops = {(low, high): Hop(trains, running_sec) for low, high, trains, running_sec in times}
    places = db.execute("select op_id, (lon, lat) from silver.op_nodes where lat is not null").fetchall()
    network = infer_network(hops, patterns, dict(places))

    link_ids = _write_links(draft, network)
    draft.write(LINE_SECTIONS, sql.query("silver/network/tides/sections.sql"))
    _write_hops(draft, network, link_ids)

    names = stations.set_index("op_id").op_name
    if unplaced := stations.op_name[stations.is_current & stations.lat.isna()].tolist():
        draft.warn(
            f"No list of stops gives a position for {counted(len(unplaced), 'station')} ({first_few(unplaced)}). They "
            "have no weather, and the lengths of their links are estimated from running times."
        )
    if network.misplaced:
        draft.warn(
            f"No train could reach {first_few(names[network.misplaced].tolist())} in its running time, so stop_lat and "
            "stop_lon seem wrong there. The lengths of the links are estimated from running times."
        )


def _of_each_month(draft: Draft, name: str) -> pa.Table:
    """Return the rows of `sql/silver/network/tides/month_<name>.sql` for all months. Only a changed one is read."""
    calls = f"create view calls as {sql.query('silver/network/tides/calls.sql')};"
    statements = calls + sql.query(f"silver/network/tides/month_{name}.sql")
    return monthly_summaries(
        draft.folder, f"network-{name}", statements, (BRONZE_STOP_VISITS, BRONZE_TRIPS_PERFORMED), anew=draft.forced
    )


def _write_links(draft: Draft, network: InferredNetwork) -> dict[Pair, int]:
    """Write the links and return their ids. One that turns out to skip stations keeps its id, and is not current."""
    known = draft.db.execute("select u_node_id, v_node_id, link_id, distance_m from silver.node_links").fetchall()
    ids = {(u, v): link_id for u, v, link_id, _ in known}
    new = sorted(network.links.keys() - ids.keys())
    ids |= {pair: link_id for link_id, pair in enumerate(new, start=max(ids.values(), default=0) + 1)}
    metres = {(u, v): distance_m for u, v, _, distance_m in known} | network.links
    pairs = sorted(ids, key=ids.__getitem__)
    links = {
        "link_id": [ids[pair] for pair in pairs],
        "u_node_id": [u for u, _ in pairs],
        "v_node_id": [v for _, v in pairs],
        "line_section_id": [str(ids[pair]) for pair in pairs],
        "distance_m": [metres[pair] for pair in pairs],
        "is_current": [pair in network.links for pair in pairs],
    }
    draft.write_batches(NODE_LINKS, [pa.table(links)])
    return ids


def _write_hops(draft: Draft, network: InferredNetwork, link_ids: dict[Pair, int]) -> None:
    paths = [[link_ids[pair_of(*step)] for step in pairwise(route)] for route in network.routes.values()]
    ends = [pa.array([pair[end] for pair in network.routes], pa.int32()) for end in range(2)]
    draft.db.register("paths", pa.table([*ends, pa.array(paths, pa.list_(pa.int32()))], ["low", "high", "link_ids"]))
    draft.write(HOPS, sql.query("silver/network/tides/hops.sql"))
