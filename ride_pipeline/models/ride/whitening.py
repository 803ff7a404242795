"""Whitens the points' embeddings, so that neighbouring points are easy to tell apart.

The embeddings span the whole country, so the points of one region differ only in the third decimal, which takes a
network very long to notice. A fixed linear map spreads them out. It adds no information, since a first layer could
learn the same map.
"""

from dataclasses import replace

import numpy as np

from ride_pipeline.gold.arrays import Floats, as_lists
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import TierArtifacts

_FLOOR = 1e-8  # of a direction's mean square, so that rounding noise is not blown up
_LONGEST = 3.0  # a point far from all training traffic would otherwise become huge


def whitened(snapshots: Snapshots, artifacts: TierArtifacts) -> Snapshots:
    """Return the snapshots with embeddings that are uncorrelated over the training events, and of mean length 1."""
    network = snapshots.network
    points = network.points
    embeddings = as_lists(whiten(network.embeddings[:-1], artifacts))
    points = points.set_column(points.column_names.index("embedding"), "embedding", embeddings)
    return replace(snapshots, network=RailNetwork(points, network.links))


def whiten(embeddings: Floats, artifacts: TierArtifacts) -> Floats:
    visited = artifacts.network.embeddings[
        artifacts.network.index(artifacts.travel_times["from_op_id"].to_numpy())
    ].astype(float)
    visits = artifacts.travel_times["n"].to_numpy()
    squares, axes = np.linalg.eigh((visited.T * visits) @ visited / max(visits.sum(), 1))
    spread = embeddings @ (axes / np.sqrt(len(squares) * (np.maximum(squares, 0) + _FLOOR))) @ axes.T
    length = np.linalg.norm(spread, axis=1, keepdims=True)
    return np.asarray(spread / np.maximum(length / _LONGEST, 1), np.float32)
