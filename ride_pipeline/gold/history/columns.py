"""Columns that several models derive from journeys."""

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, NEVER, Journeys


def delays(journeys: Journeys, events: Array | slice = slice(None)) -> Array:
    """NaN where the event has not happened."""
    observed = journeys.observed[events]
    return np.where(observed == NEVER, np.nan, (observed - journeys.planned[events]).astype(np.float32))


def begins_call(journeys: Journeys) -> Array:
    """For each event. A call is a train's visit to a point: one event, or an arrival and the departure after it."""
    kind, op_id = journeys.event_type, journeys.op_id
    begins = np.ones(len(op_id), bool)
    begins[1:] = (kind[:-1] != ARRIVAL) | (kind[1:] != DEPARTURE) | (op_id[1:] != op_id[:-1])
    begins[journeys.first[:-1]] = True
    return begins


def trains_among(journeys: Journeys, train_ids: Array | list[str]) -> Array:
    """The place of each journey's train number among these, or -1."""
    return np.asarray(pd.Index(train_ids, dtype=object).get_indexer(journeys.train_id))
