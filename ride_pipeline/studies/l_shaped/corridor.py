"""A corridor: the points that all of its trains pass. Whatever they call at before and after are its branches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import seconds
from ride_pipeline.gold.journeys import ARRIVAL, NEVER, Journeys

JOURNEY = ["service_date", "train_id"]


def calls(journeys: Journeys) -> pd.DataFrame:
    """Return a row for each finished journey and point, in travel order, with times in seconds from midnight."""
    journey, kind, op_id = journeys.journey_of_event, journeys.event_type, journeys.op_id
    begins = journeys.begins_call
    stops, event = ~np.roll(begins, -1), np.flatnonzero(begins & (journeys.observed[journeys.last] != NEVER)[journey])
    journey, stops, observed = journey[event], stops[event], journeys.observed
    midnight = seconds(journeys.service_date)[journey]
    found = pd.DataFrame(
        {
            "service_date": journeys.service_date[journey],
            "train_id": pd.Categorical(journeys.train_id)[journey],
            "op_id": op_id[event],
            "line": journeys.arr_line[event],
            "planned": journeys.planned[event] - midnight,
            "observed": observed[event] - midnight,
            "stops": stops,
            "ends": kind[event + stops] == ARRIVAL,
            "arrival_delay": np.where(stops, observed[event] - journeys.planned[event], np.nan),
            "dwell_time": np.where(stops, observed[event + stops] - observed[event], np.nan),
        }
    )
    return found.drop_duplicates([*JOURNEY, "op_id"], ignore_index=True)


def point_ids(names: pd.Series) -> dict[str, int]:
    """Map each point's name in capitals, and its id as text, to its id."""
    return {text: int(op_id) for op_id, name in names.items() for text in (str(name).upper(), str(op_id))}


def find_points(given: Sequence[str], names: pd.Series) -> tuple[int, ...]:
    ids = point_ids(names)
    if unknown := [text for text in given if text.strip().upper() not in ids]:
        raise RideError(f"There is no point {unknown[0]!r}. Give an op_name or op_id from silver.op_nodes.")
    return tuple(ids[text.strip().upper()] for text in given)


@dataclass(frozen=True)
class Corridor:
    points: tuple[int, ...]  # in travel order; trains are ranked at the second
    line: str | None  # on which they reach that one

    @classmethod
    def busiest(cls, calls: pd.DataFrame, line: str | None = None) -> Self:
        """Find the two consecutive points, and the line between them, that the most trains take."""
        hops = calls.assign(before=calls.groupby(JOURNEY, observed=True).op_id.shift())
        if hops.line.isna().all():  # a source that names no lines
            hops["line"] = ""
        counts = hops[hops.line == line if line else slice(None)].value_counts(["before", "op_id", "line"], sort=False)
        if not counts.sum():
            raise RideError(
                f"No train runs {f'on line {line}' if line else 'between two points'} in the training days."
            )
        before, point, line = counts.sort_index().idxmax()
        return cls((int(before), int(point)), line or None)

    def rides(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Keep all calls of the journeys that pass the points in order."""
        ride = calls.groupby(JOURNEY, observed=True, sort=False).ngroup().to_numpy()
        at = np.full((len(self.points), ride.max(initial=0) + 1), np.nan)
        for place, point in zip(at, self.points, strict=True):
            rows = np.flatnonzero(calls.op_id == point)
            place[ride[rows]] = rows
        in_order = np.asarray((np.diff(at, axis=0) > 0).all(axis=0))
        return calls[in_order[ride]].astype({"train_id": str, "line": str})
