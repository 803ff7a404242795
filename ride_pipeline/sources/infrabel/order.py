"""Tell whether a monthly file's rows are still in travel order, as Infrabel publishes them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# About 0.06% of real trains step back in their plan. Rows in a random order do at every second step.
_MOST_FAULTY_STEPS = 0.05
_MOST_MISPLACED_ENDS = 0.005
_FEWEST_FAULTS = 3  # fewer may be one train that turns back


class OrderCheck:
    """Gathers evidence from blocks of `bronze.events`. A run is a stretch of consecutive rows of one journey."""

    def __init__(self) -> None:
        self._runs: list[pa.Table] = []
        self._last_journey: tuple[int, pa.Scalar] | None = None
        self._steps = self._backward_steps = self._misplaced_ends = 0

    def add(self, events: pa.Table) -> None:
        day = events["service_date"].combine_chunks().cast(pa.int32()).to_numpy()
        train = events["train_id"].combine_chunks().indices.to_numpy()
        opens = np.concatenate([[True], (day[1:] != day[:-1]) | (train[1:] != train[:-1])])
        firsts = np.flatnonzero(opens)
        lasts = np.append(firsts[1:], len(opens)) - 1
        trains = events["train_id"].take(firsts).cast(pa.string())
        runs = pa.table({"day": day[firsts], "train": trains, "from": events["op_id"].take(firsts)})
        continued = self._last_journey == (day[0], trains[0])  # from the block before
        self._last_journey = day[-1], trains[-1]
        self._runs.append(runs.slice(1) if continued else runs)
        self._steps += len(opens) - len(firsts)

        arrival, departure = events["planned_arr_ts"], events["planned_dep_ts"]
        planned = pc.coalesce(arrival, departure).to_numpy()
        origin, terminus = np.asarray(arrival.is_null()), np.asarray(departure.is_null())
        rows = 1 + np.flatnonzero(~opens[1:] & (planned[1:] < planned[:-1]))
        run = np.searchsorted(firsts, rows, side="right") - 1
        # A train that is listed twice steps back to its origin too, but its run still opens and closes properly.
        misplaced = (origin[rows] & ~origin[firsts[run]]) | (terminus[rows - 1] & ~terminus[lasts[run]])
        self._misplaced_ends += len(np.unique(run[misplaced]))
        self._backward_steps += int(np.count_nonzero(~origin[rows]))

    def shuffled(self) -> bool:
        """Whether the file was sorted by something else, or shuffled."""
        runs = pa.concat_tables(self._runs)
        # A train that is listed twice has two runs too, but both from the same point.
        journeys, pieces = (
            len(runs.group_by(keys, use_threads=False).aggregate([])) for keys in (["day", "train"], runs.column_names)
        )
        many = max(_FEWEST_FAULTS, _MOST_FAULTY_STEPS * self._steps)
        return bool(
            max(pieces - journeys, self._backward_steps) >= many
            or self._misplaced_ends > _MOST_MISPLACED_ENDS * journeys
        )
