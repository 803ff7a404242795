"""Tell whether each train's rows in a monthly file are still in travel order, as Infrabel publishes them."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_TIMES = ["planned_arr_ts", "planned_dep_ts", "observed_arr_ts", "observed_dep_ts"]

# About 0.06% of real trains step back in their plan. Rows in a random order do at every second step.
_MOST_BACKWARD_STEPS = 0.1
_MOST_BACKWARD_PER_TRAIN = 0.25  # sorting by a column of two values makes a train step back only once
_FEWEST_BACKWARD_STEPS = 3  # fewer may be one train that turns back
_MOST_MISPLACED_ENDS = 0.005  # of the journeys
_MISPLACED_BY = np.timedelta64(3, "m")
_MOST_BACKWARD_IF_SORTED = 0.01  # such as from one day to the next, or from 23:59:00 to 4:30:00 as text


class OrderCheck:
    """Gathers evidence from blocks of `bronze.events`. A run is a stretch of consecutive rows of one journey."""

    def __init__(self) -> None:
        self._runs: list[pa.Table] = []
        self._last_journey: tuple[int, pa.Scalar] | None = None
        self._steps = self._backward_steps = self._misplaced_ends = 0

    def add(self, events: pa.Table) -> None:
        day = events["service_date"].combine_chunks().cast(pa.int32()).to_numpy()
        train = events["train_id"].combine_chunks().dictionary_encode().indices.to_numpy()
        opens = np.concatenate([[True], (day[1:] != day[:-1]) | (train[1:] != train[:-1])])
        firsts = np.flatnonzero(opens)
        lasts = np.append(firsts[1:], len(opens)) - 1
        trains = events["train_id"].take(firsts).cast(pa.string())
        runs = pa.table({"day": day[firsts], "train": trains, "from": events["op_id"].take(firsts)})
        continued = self._last_journey == (day[0], trains[0])  # from the block before
        self._last_journey = day[-1], trains[-1]
        self._runs.append(runs.slice(1) if continued else runs)
        self._steps += len(opens) - len(firsts)

        planned, observed = (pc.coalesce(*events.select(pair).columns).to_numpy() for pair in (_TIMES[:2], _TIMES[2:]))
        origin, terminus = (np.asarray(events[column].is_null()) for column in _TIMES[:2])
        # A fault in the data moves one of the two times. A row that is out of place moves both.
        rows = 1 + np.flatnonzero(~opens[1:] & (planned[1:] < planned[:-1]) & ~(observed[1:] >= observed[:-1]))
        rows = rows[~(_in_repeated_hour(planned[rows]) & _in_repeated_hour(planned[rows - 1]))]
        run = np.searchsorted(firsts, rows, side="right") - 1
        first, last = firsts[run], lasts[run]
        # A train that is listed twice steps back to its origin too, but its run still opens and closes properly.
        misplaced = (origin[rows] & ~origin[first]) | (terminus[rows - 1] & ~terminus[last])
        self._misplaced_ends += len(np.unique(run[misplaced & (planned[rows] + _MISPLACED_BY < planned[rows - 1])]))
        self._backward_steps += int(np.count_nonzero(~(origin[rows] & origin[first])))

    def shuffled(self, read_whole: Callable[[], pa.Table]) -> bool:
        """Whether the file was sorted by something else. It is read whole only if its trains' rows are mixed."""
        runs = pa.concat_tables(self._runs)
        # A train that is listed twice has two runs too, but both from the same point.
        journeys, pieces = (
            len(runs.group_by(keys, use_threads=False).aggregate([])) for keys in (["day", "train"], runs.column_names)
        )
        if pieces - journeys <= _MOST_MISPLACED_ENDS * journeys:
            return self._steps_back(journeys)
        events = read_whole().select(["service_date", "train_id", "op_id", *_TIMES])
        events = events.set_column(1, "train_id", events["train_id"].cast(pa.string()))
        by_train = OrderCheck()
        by_train.add(events.sort_by([("service_date", "ascending"), ("train_id", "ascending")]))  # which is stable
        # Sorting by time looks right, but has lost the order of the rows whose times tie or step back.
        return by_train._steps_back(journeys) or any(_is_sorted(events[column]) for column in _TIMES)

    def _steps_back(self, journeys: int) -> bool:
        many = max(_FEWEST_BACKWARD_STEPS, min(_MOST_BACKWARD_STEPS * self._steps, _MOST_BACKWARD_PER_TRAIN * journeys))
        return self._backward_steps >= many or self._misplaced_ends > _MOST_MISPLACED_ENDS * journeys


def _in_repeated_hour(times: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """Mark the clock times that come twice when summer time ends, where a train in travel order steps back too."""
    first, second = (
        pc.assume_timezone(pa.array(times), "Europe/Brussels", ambiguous=which, nonexistent="latest")
        for which in ("earliest", "latest")
    )
    return np.asarray(pc.not_equal(first, second))


def _is_sorted(times: pa.ChunkedArray) -> bool:
    """Whether a column of timestamps runs forward by its time of day."""
    clock = times.drop_null().cast(pa.time64("us")).cast(pa.int64()).to_numpy()
    steps = np.diff(clock)
    return bool(np.count_nonzero(steps < 0) < _MOST_BACKWARD_IF_SORTED * np.count_nonzero(steps))
