"""The network's nodes, one for each event of each train number, and its weighted edges."""

from dataclasses import dataclass

import numpy as np

from ride_pipeline.gold.arrays import Array, positions
from ride_pipeline.gold.history.columns import trains_among
from ride_pipeline.gold.journeys import Journeys

_POINT_BITS = 18


@dataclass(frozen=True)
class Graph:
    """delay = bias + own_weight * (the train's delay before) + the sum of weights * (a parent's delay - its usual)"""

    trains: Array  # the train numbers and points that the keys refer to, ascending
    points: Array
    # One row per node.
    keys: Array  # ascending
    usual: Array  # the median delay
    bias: Array
    own_weight: Array
    parents: Array  # nodes of other trains, padded with -1
    weights: Array

    def nodes(self, journeys: Journeys) -> Array:
        """The node of each event, or -1."""
        return positions(self.keys, node_keys(journeys, self.trains, self.points))


def node_keys(journeys: Journeys, trains: Array, points: Array) -> Array:
    """A number for each event's train number, point and type, and the point before. Negative if one is unknown."""
    point = positions(points, journeys.op_id)
    before = np.roll(point, 1)
    before[journeys.first[:-1]] = len(points)
    train = trains_among(journeys, trains)[journeys.journey_of_event]
    return np.asarray(((train << _POINT_BITS | before) << _POINT_BITS | point) << 2 | journeys.event_type)
