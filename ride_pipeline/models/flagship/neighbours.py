"""Features of the trains that are planned around one: at its next event, and ending where it starts.

Only what a snapshot knows counts: events that have happened, and the targets of the other active trains.
"""

from typing import NamedTuple

import numpy as np

from ride_pipeline.gold.arrays import Floats, Ids, Mask, Seconds, Times, key
from ride_pipeline.gold.history.index import NO_EVENT, EventIndex, values_at
from ride_pipeline.models.flagship.feature_table import Family, FeatureTable
from ride_pipeline.models.flagship.forecast_index import ForecastIndex
from ride_pipeline.models.flagship.past_traffic import RECENT_SEC, RecentTraffic

_LAST_PASSED = 24  # among which those planned nearest are looked for
_MOST_AHEAD = 5


class _Others(NamedTuple):
    """Other trains' events, as (rows, trains). NaN where there is none."""

    gap: Floats  # planned so long after the train's own event
    delay: Floats  # observed, or else the train's last known one
    guess: Floats  # observed, or else the first guess
    passed: Floats  # 1 if it has happened, else -1

    def nearest(self, chosen: Mask, count: int) -> "_Others":
        order = np.argsort(np.where(chosen, np.abs(self.gap), np.inf), axis=1, kind="stable")[:, :count]
        return _Others(*(np.take_along_axis(np.where(chosen, values, np.nan), order, axis=1) for values in self))


def add_neighbours(index: ForecastIndex, traffic: RecentTraffic, guess: Seconds, rows: FeatureTable) -> None:
    """Add the trains that are planned just before and after each one at its next event."""
    events, planned = index.events, index.events.planned[index.next]
    for prefix, past, keys, before, after in (
        ("line", traffic.on_line, index.line_stretch, 3, 3),
        ("relation", traffic.of_relation, events.relation_stretch[index.event], 2, 1),
        ("origin", traffic.from_origin, events.origin_stretch[index.event], 3, 1),
    ):
        found = _around(index, traffic, guess, past, keys, True, keys[index.first_slot], planned)
        groups = {"before": found.nearest(found.gap < 0, before), "after": found.nearest(found.gap > 0, after)}
        _add(rows, "neighbours", f"{prefix}_neighbour", planned - index.now, groups)


def add_inbound(index: ForecastIndex, traffic: RecentTraffic, guess: Seconds, rows: FeatureTable) -> None:
    """Add the trains that end where each one starts, one of which may bring its stock."""
    events, planned, groups = index.events, index.events.planned[index.start], {}
    for name, theirs, own, count in (
        ("of_relation", "relation_point", events.relation_point, 5),
        ("turning", "way_in", events.way_out, 2),
        ("any", "op_id", events.op_id, 2),
    ):
        keys = getattr(events, theirs)[index.event]
        found = _around(index, traffic, guess, traffic.ends[theirs], keys, index.is_last, own[index.start], planned)
        groups[name] = found.nearest(found.gap < 0, count)
    _add(rows, "inbound", "inbound", planned - index.now, groups)


def _around(
    index: ForecastIndex,
    traffic: RecentTraffic,
    guess: Seconds,
    past: EventIndex,
    of_slots: Ids,
    chosen: Mask | bool,
    wanted: Ids,
    planned: Times,
) -> _Others:
    """For each row, the last events of `past` with its `wanted` key, and the chosen slots planned around it."""
    passed = past.as_of(wanted, index.now, index.now - RECENT_SEC).last(_LAST_PASSED)
    slots, keys = index.by_plan(of_slots, chosen), key(index.snapshot, wanted)
    earlier = slots.between(keys, planned - RECENT_SEC, planned - 1).last(_MOST_AHEAD)
    coming = np.hstack([earlier, slots.between(keys, planned, planned + RECENT_SEC).first(_MOST_AHEAD)])
    observed = values_at(traffic.events.delay, passed)
    return _Others._make(
        [
            np.hstack([values_at(traffic.events.planned, passed), values_at(index.planned, coming)]) - planned[:, None],
            *(np.hstack([observed, values_at(ahead, coming)]) for ahead in (index.delay[index.row], guess)),
            np.hstack([np.where(passed == NO_EVENT, np.nan, 1), np.where(coming == NO_EVENT, np.nan, -1)]),
        ]
    )


def _add(rows: FeatureTable, family: Family, prefix: str, planned_in: Seconds, groups: dict[str, _Others]) -> None:
    names = [f"{name}_{n + 1}" for name, found in groups.items() for n in range(found.gap.shape[1])]
    gap, delay, guess, passed = map(np.hstack, zip(*groups.values(), strict=True))
    due_in = planned_in[:, None] + gap + guess
    rows.add(family, prefix, passed=(np.nan_to_num(passed), names))
    rows.add_seconds(family, prefix, delay=(delay, names), planned_gap=(np.abs(gap), names), due_in=(due_in, names))
