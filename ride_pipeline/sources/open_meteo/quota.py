"""What has been spent of Open-Meteo's quota, remembered across runs.

Each limit is kept over any stretch of its length, so it holds wherever the service starts its own count.
"""

from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from ride_pipeline.config import Quota
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.weather import VARIABLES

MINUTE, HOUR, DAY = 60, 3600, 86_400

Spending = list[tuple[float, float]]  # when, in epoch seconds, and how many calls

_SPENDING = TypeAdapter(Spending)
_ROUNDING = 1e-6


def weight(days: int) -> float:
    """Return how many calls one location counts for."""
    return max(1.0, len(VARIABLES) / 10 * days / 14)


@dataclass(frozen=True)
class Ledger:
    quota: Quota
    spending: Spending

    @classmethod
    def load(cls, folder: DataFolder, now: float) -> "Ledger":
        try:
            spending = _SPENDING.validate_json((folder.state / "quota.json").read_bytes())
        except (FileNotFoundError, ValueError):  # at worst, the service says when to stop
            spending = []
        recent = [(min(when, now), calls) for when, calls in spending if when > now - DAY]
        return cls(folder.settings.sources.open_meteo_quota, recent)

    def save(self, folder: DataFolder) -> None:
        write_text(folder.state / "quota.json", _SPENDING.dump_json(self.spending).decode())

    def after(self, calls: float, now: float) -> "Ledger":
        return replace(self, spending=[*(spent for spent in self.spending if spent[0] > now - DAY), (now, calls)])

    def left(self, now: float) -> float:
        """Return how many calls can be made now."""
        limits = {MINUTE: self.quota.minute, HOUR: self.quota.hour, DAY: self.quota.day}
        return _ROUNDING + min(
            limit - sum(calls for when, calls in self.spending if when + stretch > now)
            for stretch, limit in limits.items()
        )

    def free_at(self, calls: float, now: float) -> float:
        """Return the first moment when this many calls can be made. They must be within every limit."""
        lapses = sorted(when + stretch for when, _ in self.spending for stretch in (MINUTE, HOUR, DAY))
        return next(moment for moment in [now, *lapses] if moment >= now and self.left(moment) >= calls)

    def done_at(self, calls: float, now: float) -> float:
        """Return when this many calls will have been made, if each is made as soon as it can be."""
        ledger = self
        while calls > _ROUNDING:
            now = ledger.free_at(min(calls, 1), now)
            spent = min(calls, ledger.left(now))
            ledger, calls = ledger.after(spent, now), calls - spent
        return now
