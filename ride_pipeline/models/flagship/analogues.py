"""Forecasts by analogy: how earlier runs went on from the point that a train has reached, all the way to each slot."""

import numpy as np

from ride_pipeline.gold.arrays import HOUR, Counts, Floats, Indices, Seconds
from ride_pipeline.gold.history.index import NO_EVENT, values_at
from ride_pipeline.models.flagship.feature_table import MINUTE, FeatureTable, quantiles
from ride_pipeline.models.flagship.forecast_index import ForecastIndex
from ride_pipeline.models.flagship.past_traffic import RECENT_SEC, OwnRuns, RecentTraffic

_OWN_RUNS, _RECENT_TRAINS = 20, 8
_QUARTILES = {"q25": 0.25, "q50": 0.5, "q75": 0.75}
_EARLIER_SEC = 12 * HOUR  # a run that started this long before the train is another day's


def add_own_analogues(index: ForecastIndex, runs: OwnRuns, usual_days: Counts, slots: FeatureTable) -> Seconds:
    """Add what the train's runs on earlier days suggest. Those that were as late as it is now count most.

    Returns (slots, 2): the delay if it comes at their time of day, and if it takes their time from here. NaN for none.
    """
    events, earlier = index.events, runs.events
    until = events.planned[index.start] - _EARLIER_SEC
    starts = runs.starts.as_of(events.train[index.start], until, runs.since(index.now, usual_days)).last(_OWN_RUNS)
    journeys = np.append(earlier.journeys.journey_of_event, NO_EVENT)[starts]

    def delays(row: Indices, event: Indices) -> tuple[Floats, Floats]:
        """(events, runs) twice: the runs' delays against today's plan, and against their own."""
        found = earlier.of_journeys(journeys[row], events.op_id[event, None], events.event_type[event, None])
        found[values_at(earlier.observed, found) > index.now[row, None]] = NO_EVENT
        clock = values_at(earlier.observed - earlier.day, found) - (events.planned - events.day)[event, None]
        return clock.astype(np.float32), values_at(earlier.delay, found).astype(np.float32)

    started, reached = index.passed > 0, np.maximum(index.next - 1, index.start)
    then, then_late = (np.where(started[:, None], found, np.nan) for found in delays(np.arange(len(started)), reached))
    so_far = np.where(started, events.delay[reached], 0).astype(np.float32)[:, None]
    level, late = delays(index.row, index.event)
    carried = (so_far - then)[index.row] + level
    weight = np.where(started[:, None], np.nan_to_num(_likeness(so_far - then), nan=0.02), 1)[index.row]
    suggested = np.column_stack([_weighted_median(found, weight) for found in (level, carried)])

    delay = index.delay[index.row, None]
    slots.add_seconds(
        "own-runs",
        "own",
        level=(quantiles(level, _QUARTILES), _QUARTILES),
        carried=(quantiles(carried, _QUARTILES) - delay, _QUARTILES),
        alike=(suggested - delay, ("level", "carried")),
        alike_delay=_weighted_median(late, weight),
        alike_change=_weighted_median(late - then_late[index.row], weight),
        retimed=quantiles(level - late, {"q50": 0.5})[:, 0],
        last_carried=carried[:, 0] - delay[:, 0],
    )
    known = weight * ~np.isnan(late)
    total = known.sum(axis=1)
    shares = {"unchanged": late == then_late[index.row], "on_time": late == 0}
    shares = {name: (known * found).sum(axis=1) / (total + 0.2) for name, found in shares.items()}
    slots.add("own-runs", "own_alike", log_weight=np.log1p(total), **shares)
    return suggested


def add_recent_analogues(index: ForecastIndex, traffic: RecentTraffic, slots: FeatureTable) -> None:
    """Add the change of delay from here to each slot, of the last trains over the next stretch that got so far."""
    events, others = index.events, traffic.events
    next_stretch = index.line_stretch[index.first_slot]
    passed = traffic.on_line.as_of(next_stretch, index.now, index.now - RECENT_SEC).last(_RECENT_TRAINS)
    journeys = np.append(others.journeys.journey_of_event, NO_EVENT)[passed]
    then = (values_at(others.delay, passed) - values_at(others.gain, passed)).astype(np.float32)
    so_far = np.where(index.passed > 0, events.delay[index.next - 1], 0)[:, None]

    found = others.of_journeys(
        journeys[index.row], events.op_id[index.event, None], events.event_type[index.event, None]
    )
    found[values_at(others.observed, found) > index.now[index.row, None]] = NO_EVENT
    change = values_at(others.delay, found).astype(np.float32) - then[index.row]
    weight = np.nan_to_num(_likeness(so_far - then))[index.row]
    slots.add("last-trains", "through", log_trains=np.log1p((found != NO_EVENT).sum(axis=1)))
    slots.add_seconds(
        "last-trains",
        "through",
        change=(quantiles(change, _QUARTILES), _QUARTILES),
        alike_change=_weighted_median(change, weight),
        last_change=change[np.arange(len(change)), (found != NO_EVENT).argmax(axis=1)],
    )


def _likeness(difference: Seconds) -> Floats:
    """The weight of a run whose delay differed by so much: 1 for none, and a quarter at a minute and a half."""
    return np.asarray((1 + np.abs(difference) / (1.5 * MINUTE)) ** -2, np.float32)


def _weighted_median(values: Floats, weights: Floats) -> Floats:
    """Each row's weighted median, leaving out NaN."""
    order = np.argsort(values, axis=1, kind="stable")
    total = np.take_along_axis(np.where(np.isnan(values), 0, weights), order, axis=1).cumsum(axis=1)
    rows = np.arange(len(values))
    return np.asarray(values[rows, order[rows, (total >= total[:, -1:] / 2).argmax(axis=1)]])
