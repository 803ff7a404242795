"""Features that the tabular and the graph dataset have in common."""

import numpy as np

from ride_pipeline.gold.arrays import DAY, Floats, Ids, moments
from ride_pipeline.gold.datasets.scaling import Feature, Norm
from ride_pipeline.gold.profile import CATEGORIES, CATEGORY_PREFIX, OPERATOR_FEATURE
from ride_pipeline.gold.snapshots.snapshots import Rows, Snapshots
from ride_pipeline.store.tables.gold import WEATHER_VARIABLES

# The families of the paper's ablation.
FAMILIES = (
    TRAIN_INFORMATION := "train-information",
    SNAPSHOT_TIME := "snapshot-time",
    PLANNED_TIMING := "planned-timing",
    PAST_DELAYS := "past-delays",
    EVENT_KINDS := "event-types",
    NODE_EMBEDDINGS := "node-embeddings",
    LOCAL_NETWORK := "local-network",
    WEATHER_FAMILY := "weather",
)

_FREQUENCIES = np.array([1, 2, 4])
_WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")  # from 1 January 1970

# `RailwayProfile.feature_names` gives the operator and the categories another railway's names.
OPERATOR = [Feature(OPERATOR_FEATURE, TRAIN_INFORMATION)]
WEATHER = [
    Feature(f"weather_{name}", WEATHER_FAMILY, Norm.SQRT_ZSCORE if name in ("rain", "snowfall") else Norm.ZSCORE)
    for name in WEATHER_VARIABLES
]
CONTEXT = [
    *(
        Feature(f"snapshot_{cycle}_{wave}_{frequency}", SNAPSHOT_TIME)
        for cycle in ("hour", "year")
        for wave in ("sin", "cos")
        for frequency in _FREQUENCIES
    ),
    *(Feature(CATEGORY_PREFIX + name, TRAIN_INFORMATION) for name in CATEGORIES),
    *(Feature(f"snapshot_day_of_week_{name}", SNAPSHOT_TIME) for name in sorted(_WEEKDAYS)),
]


def one_hot(codes: Ids, count: int) -> Floats:
    """One-hot encode on a new last axis. The code `count` gives all zeros."""
    return np.take(np.eye(count + 1, count, dtype=np.float32), codes, axis=0)


def operator(snapshots: Snapshots, rows: Rows) -> Floats:
    return np.asarray(snapshots.journeys.of_main_operator[snapshots.state.journey[rows], None], np.float32)


def context(snapshots: Snapshots, rows: Rows) -> Floats:
    """(rows, 31): the `CONTEXT` features, which are the time of day and year, the category and the weekday."""
    now, of_row = np.unique(snapshots.now(rows), return_inverse=True)
    day_of_year = (moments(now).astype("datetime64[D]") - moments(now).astype("datetime64[Y]")).astype(int) + 1
    angles = [2 * np.pi * turns[:, None] * _FREQUENCIES for turns in (now % DAY / DAY, day_of_year / 365)]
    waves = np.hstack([wave(angle) for angle in angles for wave in (np.sin, np.cos)], dtype=np.float32)
    weekday = one_hot(now // DAY % 7, 7)[:, np.argsort(_WEEKDAYS)]
    category = one_hot(snapshots.journeys.category[snapshots.state.journey[rows]], len(CATEGORIES))
    return np.hstack([waves[of_row], category, weekday[of_row]])
