"""Signs of a disruption on a train's way: other trains that are very late, overdue or rerouted there."""

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import HOUR, key
from ride_pipeline.gold.history.index import NO_EVENT, values_at
from ride_pipeline.models.flagship.feature_table import MINUTE, FeatureTable, quantiles
from ride_pipeline.models.flagship.forecast_index import ForecastIndex
from ride_pipeline.models.flagship.past_traffic import RecentTraffic

_LAST_TRAINS = 12
_LEVELS = {"min": 0.0, "q50": 0.5, "q80": 0.8, "max": 1.0}


def add_disruption(index: ForecastIndex, traffic: RecentTraffic, rows: FeatureTable) -> None:
    """Add, for the next stretch by line, relation and origin, the last trains over it and those now waiting for it."""
    events, others, now = index.events, traffic.events, index.now
    rows.add("journey", is_rerouted=index.is_rerouted)
    for prefix, past, keys, length in (
        ("line", traffic.on_line, index.line_stretch[index.first_slot], HOUR),
        ("stretch", traffic.on_stretch, events.stretch[index.next], HOUR),
        ("relation", traffic.of_relation, events.relation_stretch[index.next], 3 * HOUR),
        ("origin", traffic.from_origin, events.origin_stretch[index.next], 3 * HOUR),
    ):
        found = past.as_of(keys, now, now - length).last(_LAST_TRAINS)
        delays = values_at(others.delay, found)
        overtaken = values_at(others.planned, found) > events.planned[index.next, None]
        rows.add("congestion", prefix, log_overtaken_by=np.log1p(overtaken.sum(axis=1)))
        rows.add_seconds("congestion", prefix, recent_delay=(quantiles(delays, _LEVELS), _LEVELS))
        if prefix in ("relation", "origin"):
            elsewhere = (found != NO_EVENT) & (np.append(others.line, 0)[found] != index.line[index.first_slot, None])
            rows.add("congestion", prefix, on_other_line=(elsewhere[:, :2], (1, 2)))

        overdue = pd.Series(np.maximum(index.overdue, 0))
        queue = overdue.groupby(key(index.snapshot, keys))
        long = (overdue > 5 * MINUTE).groupby(key(index.snapshot, keys)).transform("sum") - (overdue > 5 * MINUTE)
        longer = queue.rank(method="min", ascending=False) - 1
        rows.add(
            "congestion", f"{prefix}_log_overdue", long=np.log1p(long.to_numpy()), longer=np.log1p(longer.to_numpy())
        )
        total = (queue.transform("sum") - overdue).to_numpy()
        rows.add_seconds("congestion", f"{prefix}_overdue", others=total, longest=queue.transform("max").to_numpy())
