"""The train-by-station grid of a corridor: the timetable that its days share, and what happened on each."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import HOUR, Dates, Floats, Mask, Seconds
from ride_pipeline.models.l_shaped.pattern import find_period, places_in_pattern
from ride_pipeline.studies.l_shaped.corridor import JOURNEY, Corridor

_USUAL_SHARE = 0.5  # of the days
_RETIMING_SEC = 120  # a call planned further than this from its usual time belongs to another timetable
_WINDOW_SEC = 3 * HOUR
_CELL = ["train_id", "op_id"]


@dataclass(frozen=True)
class Grid:
    window: tuple[int, int]
    period: int | None
    trains: pd.DataFrame  # by train_id, in rank order: planned, rank, and place in the pattern
    cells: pd.DataFrame  # train_id, op_id, planned, stops, rank, place; one that is passed without a stop too
    calls: pd.DataFrame  # those that kept to the timetable, with their `cell` and whether they are `cleared`

    @classmethod
    def of(cls, rides: pd.DataFrame, training: Mask, corridor: Corridor, window: tuple[int, int] | None) -> Self:
        """Make the grid from the timetable of the `training` rows. The default window is the busiest three hours."""
        usual = _usual_timetable(rides[training])
        ranked = usual[usual.op_id == corridor.points[1]].sort_values(["planned", "train_id"])
        ranked = ranked[ranked.line == corridor.line] if corridor.line else ranked
        window = window or _busiest_window(ranked.planned.to_numpy())
        trains = ranked[ranked.planned.between(*window, inclusive="left")].set_index("train_id")[["planned"]]
        if len(trains) < 2:
            raise RideError(
                "Fewer than two trains run through that corridor, in that direction and window, on most working days. "
                "Set another corridor, line or window."
            )
        usual = usual[usual.train_id.isin(trains.index)]
        stopping = usual[usual.stops | usual.ends].groupby("train_id").op_id.agg(frozenset).reindex(trains.index)
        service, planned = pd.factorize(stopping, use_na_sentinel=False)[0], trains.planned.to_numpy()
        period = find_period(service, planned)
        trains = trains.assign(rank=np.arange(len(trains)), place=places_in_pattern(service, planned, period))

        # As in the paper, a train's terminus is left out: nothing dwells or boards there.
        cells = usual.loc[~usual.ends, [*_CELL, "planned", "stops"]].join(trains[["rank", "place"]], on="train_id")
        cells = cells.sort_values(["rank", "planned"], ignore_index=True)
        planned_calls = cells[[*_CELL, "planned"]].rename(columns={"planned": "usual"}).reset_index(names="cell")
        calls = rides.merge(planned_calls, on=_CELL)
        calls = calls[(calls.planned - calls.usual).abs() <= _RETIMING_SEC].reset_index(drop=True)
        return cls(window, period, trains, cells, calls.assign(cleared=_out_of_order(calls, corridor)))

    def values(self, variable: str, days: Dates) -> Floats:
        """Return a variable as (days, cells), with NaN where it has no value."""
        calls = self.calls[~self.calls.cleared]
        found = np.full((len(days), len(self.cells)), np.nan)
        found[np.searchsorted(days, calls.service_date.to_numpy("datetime64[D]")), calls.cell] = calls[variable]
        return found


def _usual_timetable(rides: pd.DataFrame) -> pd.DataFrame:
    """Return the calls that are made on most days, each as it is most often planned."""
    plan = ["planned", "stops", "ends"]
    usual = rides.groupby(_CELL).size().rename("days").to_frame()
    for columns in (plan, ["line"]):
        commonest = rides.groupby([*_CELL, *columns]).size().sort_values(kind="stable").reset_index()
        usual = usual.join(commonest.drop_duplicates(_CELL, keep="last").set_index(_CELL)[columns])
    return usual[usual.days >= _USUAL_SHARE * rides.service_date.nunique()].reset_index()


def _busiest_window(planned: Seconds) -> tuple[int, int]:
    counts = np.searchsorted(planned, planned + _WINDOW_SEC) - np.arange(len(planned))
    start = int(planned[counts.argmax()]) // 60 * 60 if len(planned) else 0
    return start, start + _WINDOW_SEC


def _out_of_order(calls: pd.DataFrame, corridor: Corridor) -> pd.Series:
    """Mark the calls that trains reach in another order than planned; on the corridor, their whole journeys.

    So an overtaking that the timetable plans clears nothing, and an earlier train has always come earlier.
    """
    queue = calls.sort_values(["usual", "cell"])
    place = [queue.service_date, queue.op_id]
    swapped = queue.observed < queue.observed.groupby(place).cummax()
    swapped |= queue.observed > queue.observed[::-1].groupby(place).cummin()[::-1]
    swapped = swapped.sort_index()
    on_corridor = swapped & calls.op_id.isin(corridor.points[1:])
    return swapped | on_corridor.groupby([calls[column] for column in JOURNEY]).transform("any")
