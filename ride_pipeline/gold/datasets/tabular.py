"""The tabular dataset: 452 features and 15 targets for each train at each snapshot."""

import numpy as np

from ride_pipeline.gold.arrays import Array, Floats, Indices, Mask, Seconds, batches
from ride_pipeline.gold.datasets import features as common
from ride_pipeline.gold.datasets.scaling import Feature, Norm, Scaling, Totals
from ride_pipeline.gold.journeys import EVENT_TYPES, UNKNOWN
from ride_pipeline.gold.snapshots.snapshots import Rows, Snapshots, Window
from ride_pipeline.network.embeddings import DIMENSIONS
from ride_pipeline.store.tables.gold import FUTURE_EVENTS, LINK_SLOTS, PAST_EVENTS

BATCH_ROWS = 2048  # few enough to be expanded within the processor's cache

_PAST, _FUTURE = range(1, PAST_EVENTS + 1), range(1, FUTURE_EVENTS + 1)
_SIDES = [("past", n) for n in _PAST] + [("future", n) for n in _FUTURE]
_LINK = {
    "distance": Norm.MINMAX,
    "nb_of_trains": Norm.MINMAX,
    "avg_delay": Norm.SQRT_ZSCORE,
    "is_placeholder": Norm.NONE,
}

_AHEAD = [
    *(
        Feature(f"link{n}_{name}", common.LOCAL_NETWORK, norm)
        for n in range(LINK_SLOTS)
        for name, norm in _LINK.items()
    ),
    *common.WEATHER,
]
_TIMING = [
    *(Feature(f"past_planned_delta_{n}", common.PLANNED_TIMING, Norm.SQRT_ZSCORE) for n in _PAST),
    *(Feature(f"past_delay_sec_{n}", common.PAST_DELAYS, Norm.SQRT_ZSCORE) for n in _PAST),
    *(Feature(f"future_planned_delta_{n}", common.PLANNED_TIMING, Norm.SQRT_ZSCORE) for n in _FUTURE),
]
STATIC = [*common.OPERATOR, *_AHEAD, *common.CONTEXT]
FEATURES = [
    *STATIC,
    *_TIMING,
    *(Feature(f"{side}_event_type_{n}_{kind}", common.EVENT_KINDS) for side, n in _SIDES for kind in EVENT_TYPES),
    *(Feature(f"{side}_event_emb_{n}_{d}", common.NODE_EMBEDDINGS) for side, n in _SIDES for d in range(DIMENSIONS)),
]
TARGETS = [Feature(f"future_delay_delta_{n}", "target", Norm.SQRT_ZSCORE) for n in _FUTURE]


def inputs(snapshots: Snapshots, rows: Rows, scaling: Scaling) -> Floats:
    """(rows, 452): the scaled `FEATURES`, in float32."""
    past, future = snapshots.past(rows), snapshots.future(rows)
    count = len(past.real)
    kinds = common.one_hot(np.hstack([past.event_type, future.event_type]), len(EVENT_TYPES))
    points = snapshots.network.index(np.hstack([past.op_id, future.op_id]))
    return np.hstack(
        [
            common.operator(snapshots, rows),
            scaling.scale(_ahead(snapshots, rows, past, future), _AHEAD),
            common.context(snapshots, rows),
            scaling.scale(_timing(snapshots, past, future), _TIMING),
            kinds.reshape(count, len(_SIDES) * len(EVENT_TYPES)),
            np.take(snapshots.network.embeddings, points, axis=0).reshape(count, len(_SIDES) * DIMENSIONS),
        ]
    )


def targets(snapshots: Snapshots, rows: Rows, scaling: Scaling) -> tuple[Floats, Mask]:
    """(rows, 15) twice: the scaled change of delay at each future event, and which are valid."""
    change, valid = snapshots.target_changes(rows)
    return scaling.scale(change, TARGETS), valid


def delays(snapshots: Snapshots, rows: Rows, scaling: Scaling, outputs: Floats) -> Seconds:
    """Convert a model's outputs, scaled like the targets, to delays in seconds."""
    return np.asarray(scaling.unscale(outputs, TARGETS) + snapshots.state.last_known_delay[rows, None])


def no_totals() -> Totals:
    return Totals([_AHEAD, _TIMING, TARGETS])


def add_to_totals(totals: Totals, training: Snapshots) -> None:
    def unscaled(rows: Indices) -> list[Array]:
        past, future = training.past(rows), training.future(rows)
        changes, _ = training.target_changes(rows)
        return [_ahead(training, rows, past, future), _timing(training, past, future), changes]

    totals.add(unscaled, batches(training.rows, 2 * BATCH_ROWS))


def _timing(snapshots: Snapshots, past: Window, future: Window) -> Floats:
    return np.hstack([past.planned_in, snapshots.past_delays(past), future.planned_in], dtype=np.float32)


def _ahead(snapshots: Snapshots, rows: Rows, past: Window, future: Window) -> Floats:
    slots, trains = snapshots.link_slots(rows), snapshots.state.link_trains[rows]
    columns = [snapshots.journeys.metres(slots), trains, snapshots.state.link_delay_sum[rows] / np.maximum(trains, 1)]
    links = np.stack([*columns, slots == UNKNOWN], axis=-1, dtype=np.float32)
    now, network = snapshots.now(rows), snapshots.network
    behind, before = (snapshots.weather.at(now, network.index(side.op_id[:, 0])) for side in (past, future))
    weather = (np.fmin(behind, before) + np.fmax(behind, before)) / 2  # the mean, or the one side that is known
    return np.hstack([links.reshape(len(slots), LINK_SLOTS * len(_LINK)), weather])
