"""The faults of real punctuality files, planted in made-up ones."""

import numpy as np
import pandas as pd

_TIMES = ["planned_arr", "planned_dep", "real_arr", "real_dep"]


def with_faults(rng: np.random.Generator, rows: pd.DataFrame, share: float = 0.001) -> pd.DataFrame:
    """Plant each of eleven faults in a `share` of the journeys: at least once, and at most one in a journey.

    Cleaning repairs five of them, and drops the journeys of the other six.
    """
    planned_arr, planned_dep, real_arr, real_dep = times = rows[_TIMES].to_numpy(float).T.copy()
    journey = np.cumsum(rows.call.to_numpy() == 0)
    stops = rng.permutation(np.flatnonzero((rows.call > 0) & ~rows.is_last & (planned_dep > planned_arr)))
    one_per_journey = rng.permutation(stops[np.unique(journey[stops], return_index=True)[1]])
    each = max(1, round(share * journey[-1]))
    struck = (one_per_journey[i * each : (i + 1) * each] for i in range(11))

    for seconds in (60, 300):  # cleaning repairs up to 120 s
        at = next(struck)  # planned to leave before it arrives
        planned_arr[at] = planned_dep[at] + seconds
        for arrival, departure in ((planned_arr, planned_dep), (real_arr, real_dep)):
            at = next(struck)  # there before it left the point before
            arrival[at] = departure[at - 1] - seconds
    real_arr[next(struck)] = np.nan
    for shift in (5 * 3600, -24 * 3600):
        times[2:, np.isin(journey, journey[next(struck)])] += shift
    line_dep = rows.line_dep.mask(rows.index.isin(next(struck)))
    twice = np.sort(np.concatenate([np.arange(len(rows)), next(struck)]))
    return rows.assign(**dict(zip(_TIMES, times, strict=True)), line_dep=line_dep).iloc[twice]
