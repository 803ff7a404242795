"""Intervals that follow the last days' errors. The model forecasts some moments of those days, and sees how it did."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from ride_pipeline.gold.arrays import DAY, Floats, Seconds, Times, day_of, seconds
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import service_days
from ride_pipeline.models.flagship.calibration import misses, overall_factor
from ride_pipeline.models.flagship.feature_batch import FeatureBatch, feature_batches
from ride_pipeline.models.flagship.past_traffic import OLDEST_SEC
from ride_pipeline.runtime.progress import progress

_DAYS = 7  # that have data
_DECAY = 0.5  # of a day's weight with each later one, so that a new timetable is followed within days
_TARGETS_A_DAY, _SNAPSHOTS_A_DAY = 15_000, (6, 96)  # about; and the least and the most
_KEPT_DAYS = 64


@dataclass
class RecentErrors:
    clock: Seconds  # the times of day that are forecast; none for a model of the first release
    first_day: int  # the start of the first day that the model has not learned from
    _misses: dict[tuple[Path, int], Floats] = field(default_factory=dict)  # by folder and day

    @classmethod
    def after(cls, learned: Snapshots) -> Self:
        """Choose times of day like those of the snapshots that the model learned from."""
        targets = np.minimum(learned.events_ahead(), learned.horizon).sum() / len(learned.times)
        count = int(np.clip(_TARGETS_A_DAY / max(targets, 1), *_SNAPSHOTS_A_DAY))
        clock = np.quantile(learned.times % DAY, (np.arange(count) + 0.5) / count, method="nearest")
        return cls(np.unique(clock), (int(learned.times[-1]) // DAY + 1) * DAY)

    def factors(
        self, snapshots: Snapshots, without: Collection[str], forecast: Callable[[FeatureBatch], Seconds]
    ) -> Floats:
        """For each snapshot, the stretch with which `forecast`'s intervals would have held 80% on the days before."""
        today, day_of_snapshot = np.unique(snapshots.times // DAY * DAY, return_inverse=True)
        if not len(self.clock) or today[-1] <= self.first_day:
            return np.ones(len(snapshots.times))
        root, since = snapshots.history.folder.root, max(self.first_day, today[0] - OLDEST_SEC)
        days = seconds(snapshots.history.service_days(day_of(since), day_of(today[-1] - DAY)))
        recent = [days[(days < day) & (days >= day - OLDEST_SEC)][-_DAYS:] for day in today]
        wanted = np.unique(np.concatenate(recent))
        known = {
            key: found
            for key, found in self._misses.items()
            if key[1] >= today[0] - _KEPT_DAYS * DAY or key[1] in wanted
        }
        if len(lacking := wanted[[(root, day) not in known for day in wanted]]):
            known |= {(root, day): found for day, found in self._of_days(snapshots, lacking, without, forecast).items()}
        self._misses = known
        return np.array([_factor([known[root, day] for day in chosen]) for chosen in recent])[day_of_snapshot]

    def _of_days(
        self, like: Snapshots, days: Times, without: Collection[str], forecast: Callable[[FeatureBatch], Seconds]
    ) -> dict[int, Floats]:
        """The `misses` of each day's targets that happened before its midnight."""
        found: dict[int, list[Floats]] = {day: [np.zeros(0)] for day in days.tolist()}
        blocks = np.split(days, np.flatnonzero(np.diff((days - days[0]) // (2 * _DAYS * DAY))) + 1)
        for block in progress(blocks, "The last days' errors"):
            history = replace(like.history, until=int(block[-1]) + DAY, replaced={})
            times = (block[:, None] + self.clock).ravel()
            journeys = history.as_run(*service_days(day_of(block[0]), day_of(block[-1])), routes=False)
            past = Snapshots.at(times, journeys.active_at(times), like.network, like.weather, history)
            for features in feature_batches(past, without):
                row = np.repeat(features.row, features.slots)
                now, ahead = past.now(row), past.targets(features.row).horizon
                happened = now % DAY + ahead[np.repeat(np.arange(len(ahead)), features.slots), features.rank] < DAY
                quantiles = forecast(features)
                for day in np.unique(now // DAY):
                    chosen = happened & (now // DAY == day)
                    found[day * DAY].append(misses(quantiles[chosen], features.change[chosen]))
        return {day: np.concatenate(parts) for day, parts in found.items()}


def _factor(days: list[Floats]) -> float:
    """The stretch for the `misses` of some days, the latest last."""
    weights = np.repeat(_DECAY ** np.arange(len(days))[::-1], list(map(len, days)))
    return overall_factor(np.concatenate([np.zeros(0), *days]), weights)
