"""Where trains follow one another."""

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.journeys import DEPARTURE, Journeys


def far_ends(journeys: Journeys) -> Array:
    """For each event, the point that the train comes from; for a departure, the one it goes to. -1 for none."""
    before, after = np.roll(journeys.op_id, 1), np.roll(journeys.op_id, -1)
    before[journeys.first[:-1]], after[journeys.last] = -1, -1
    return np.where(journeys.event_type == DEPARTURE, after, before)


def tracks(journeys: Journeys) -> Array:
    """A number for each event, equal for those that reach a point, or leave it, the same way and on the same line."""
    leaving = journeys.event_type == DEPARTURE
    line = np.where(leaving, journeys.dep_line.codes, journeys.arr_line.codes)
    events = pd.DataFrame({"point": journeys.op_id, "leaving": leaving, "far_end": far_ends(journeys), "line": line})
    return np.asarray(events.groupby(list(events), sort=False).ngroup(), np.int64)
