"""The network's nodes, one for each event of each train number, and its weighted edges."""

from dataclasses import dataclass

import numpy as np

from ride_pipeline.gold.arrays import Floats, Ids, Indices, Texts, positions
from ride_pipeline.gold.journeys import Journeys

_POINT_BITS = 18


@dataclass(frozen=True)
class Graph:
    """A linear regression for each node, on its own train and its parents.

    delay = bias + own_weight * (the train's delay before) + the sum of weights * (a parent's delay - its usual)
    """

    trains: Texts  # the train numbers and points that the keys refer to, ascending
    points: Ids
    # One row per node.
    keys: Ids  # ascending
    usual: Floats  # the median delay
    bias: Floats
    own_weight: Floats
    parents: Indices  # nodes of other trains, padded with -1
    weights: Floats

    def nodes(self, journeys: Journeys) -> Indices:
        """The node of each event, or -1."""
        return positions(self.keys, node_keys(journeys, self.trains, self.points))


def node_keys(journeys: Journeys, trains: Texts, points: Ids) -> Ids:
    """A number for each event's train number, point and type, and the point before. Negative if one is unknown."""
    point = positions(points, journeys.op_id)
    before = np.where(journeys.is_first, len(points), np.roll(point, 1))
    train = journeys.train_index(trains)[journeys.journey_of_event]
    return np.asarray(((train << _POINT_BITS | before) << _POINT_BITS | point) << 2 | journeys.event_type)
