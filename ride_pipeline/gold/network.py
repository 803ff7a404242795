"""A tier's copy of the rail network, as arrays."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import Array, Floats, Ids, Indices, as_lists, flat, positions
from ride_pipeline.network.embeddings import DIMENSIONS, laplacian_embeddings
from ride_pipeline.store import sql


class RailNetwork:
    """A tier's network, from the tables `gold.points` and `gold.links`. A point's index is its row."""

    def __init__(self, points: pa.Table, links: pa.Table) -> None:
        self.points, self.links = points, links
        self.op_id: Ids = points["op_id"].to_numpy()
        self.link_id: Ids = links["link_id"].to_numpy()
        self.u, self.v = self.index(links["u_node_id"].to_numpy()), self.index(links["v_node_id"].to_numpy())

    def index(self, op_id: Ids) -> Indices:
        """The row of each point; -1 for padding, and for a point that is newer than the tier."""
        return positions(self.op_id, op_id)

    def placed(self, op_id: Ids) -> Indices:
        """The rows of those of these points that have a position. Only they can have weather."""
        return np.flatnonzero(np.isin(self.op_id, op_id) & ~np.isnan(self.points["lat"].to_numpy()))

    @cached_property
    def embeddings(self) -> Floats:
        """(points + 1, 8), by point index. The last row, of zeros, is that of the index -1."""
        known = flat(self.points["embedding"]).reshape(-1, DIMENSIONS)
        return np.concatenate([known, np.zeros((1, DIMENSIONS), np.float32)])

    @cached_property
    def stations(self) -> Indices:
        """The indexes of the points that have a link."""
        return np.union1d(self.u, self.v)


def pin_network(db: sql.Connection) -> RailNetwork:
    """Copy silver's network and embed its points. Closed links stay in, since older journeys run on them."""
    points = db.sql("select op_id, op_name, lat, lon from silver.op_nodes order by op_id").to_arrow_table()
    links = db.sql(
        "select link_id, u_node_id, v_node_id, line_section_id, distance_m from silver.node_links order by link_id"
    ).to_arrow_table()
    bare = RailNetwork(points, links)
    embeddings = laplacian_embeddings(bare.u, bare.v, len(points))
    return RailNetwork(points.append_column("embedding", as_lists(embeddings)), links)


def by_link_id(links: pa.Table, column: str) -> Array:
    """A column of the links as an array that is indexed by link id."""
    ids, values = links["link_id"].to_numpy(), links[column].to_numpy()
    found = np.zeros(ids.max(initial=0) + 1, values.dtype)
    found[ids] = values
    return found
