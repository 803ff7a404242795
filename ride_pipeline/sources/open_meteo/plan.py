"""Which weather is still to be fetched: what is missing, and what the service has revised since it was fetched."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ride_pipeline.runtime.clock import today
from ride_pipeline.sources.open_meteo.quota import weight
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.registry import rail_days
from ride_pipeline.sources.weather.coverage import WEATHER_FILE, blocks_of, is_behind_utc, weather_files
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import OP_NODES

# The archive's last days come from a forecast model. The slowest of its sources, ERA5, is added after six days.
SETTLES_AFTER = timedelta(days=7)

_DAY = timedelta(days=1)
_ENOUGH = 2  # a reply with holes counts for one, so its days are asked for once more


@dataclass(frozen=True)
class WeatherGap:
    """Points that lack the same run of days."""

    points: list[int]
    first_day: date
    last_day: date
    behind_utc: bool = False  # the railway's clocks are
    revised: bool = False  # raw has these days, but from before they had settled

    @property
    def start_date(self) -> date:
        """The first day to ask for, in UTC. Where clocks are ahead, a day starts on the day before."""
        return self.first_day if self.behind_utc else self.first_day - _DAY

    @property
    def end_date(self) -> date:
        return self.last_day + _DAY if self.behind_utc else self.last_day

    @property
    def calls_per_point(self) -> float:
        return weight((self.end_date - self.start_date).days + 1)


def missing_weather(folder: DataFolder, months: list[str] | None = None) -> list[WeatherGap]:
    """Return what is to be fetched for the days with trains. A day that is not over is not missing yet."""
    return _gaps(folder, months, revised=False)


def revised_weather(folder: DataFolder, months: list[str] | None = None) -> list[WeatherGap]:
    """Return what was fetched before it had settled, and has settled by now."""
    return _gaps(folder, months, revised=True)


def _gaps(folder: DataFolder, months: list[str] | None, revised: bool) -> list[WeatherGap]:
    days = [day for day in rail_days(folder) if months is None or f"{day:%Y-%m}" in months]
    limit = min(folder.settings.sources.open_meteo_quota.model_dump().values())
    zone = folder.settings.railway.zone
    until = today(zone) - (SETTLES_AFTER if revised else _DAY)
    needs = plan(list(places(folder)), days, weather_files(folder), until, limit, zone if revised else None)
    return [replace(need, behind_utc=is_behind_utc(zone), revised=revised) for need in needs]


def places(folder: DataFolder) -> dict[int, tuple[float, float]]:
    """Return the latitude and longitude of each point in silver that has them."""
    with sql.reading(folder, OP_NODES) as db:
        found = db.execute("select op_id, lat, lon from silver.op_nodes where lat + lon is not null").fetchall()
    return {op_id: (lat, lon) for op_id, lat, lon in found}


def calls_for(needs: list[WeatherGap]) -> float:
    return sum(len(need.points) * need.calls_per_point for need in needs)


def plan(
    points: list[int],
    days: Iterable[date],
    kept: list[RawFile],
    until: date,
    limit: int,
    revised_in: ZoneInfo | None = None,
) -> list[WeatherGap]:
    """Find the gaps in the days with trains and one either side, oldest first. No point costs over `limit` calls.

    Days in between are asked for too, since one request for a month costs less than two for a day each.
    With `revised_in`, the railway's zone, a gap is what raw has only from before it had settled.
    """
    days = sorted(days)
    if not days or not points:
        return []
    origin, ids = days[0] - _DAY, np.array(sorted(points))
    length = (days[-1] - origin).days + 2
    gaps = _held(ids, origin, length, kept) < _ENOUGH
    if revised_in:
        gaps = ~gaps & (_held(ids, origin, length, kept, revised_in) < _ENOUGH)
    longest = max(count for count in range(1, 40) if weight(count + 1) <= limit)
    needs = []
    for _, month in groupby(days, key=lambda day: (day.year, day.month)):
        wanted = np.unique(np.add.outer([(day - origin).days for day in month], [-1, 0, 1]))
        wanted = wanted[wanted <= (until - origin).days]
        if not len(wanted):
            continue
        first, span = wanted[0], slice(wanted[0], wanted[-1] + 1)
        patterns, pattern_of = np.unique(gaps[:, span], axis=0, return_inverse=True)
        for number, lacking in enumerate(patterns):
            for begin, end in _runs(first + np.flatnonzero(lacking), wanted, longest):
                needs.append(WeatherGap(ids[pattern_of == number].tolist(), origin + begin * _DAY, origin + end * _DAY))
        gaps[:, span] = False
    return sorted(needs, key=lambda need: need.first_day)


def _held(
    ids: NDArray[np.int64], origin: date, days: int, kept: list[RawFile], settled_in: ZoneInfo | None = None
) -> NDArray[np.int32]:
    """Score how well raw covers each point and day, as [points, days]. Ingested weather always counts as enough.

    With `settled_in`, a reply counts only for the days that had settled in that zone when it arrived.
    """
    held = np.zeros((len(ids), days), dtype=np.int32)
    for raw in kept:
        counts_until = date.max
        if settled_in and raw.kind != WEATHER_FILE:
            counts_until = raw.arrived_at.astimezone(settled_in).date() - SETTLES_AFTER
        for block in blocks_of(raw):
            last_day = min(block.last_day, counts_until)
            span = slice(max((block.first_day - origin).days, 0), max((last_day - origin).days + 1, 0))
            held[np.isin(ids, block.points), span] += _ENOUGH if block.whole or raw.kind == WEATHER_FILE else 1
    return held


def _runs(lacking: NDArray[np.int64], wanted: NDArray[np.int64], longest: int) -> list[tuple[int, int]]:
    """Return each run of lacking days from its first wanted day to its last, in pieces of at most `longest` days."""
    runs = [np.intersect1d(run, wanted) for run in np.split(lacking, np.flatnonzero(np.diff(lacking) > 1) + 1)]
    return [
        (begin, min(begin + longest - 1, int(run[-1])))
        for run in runs
        if len(run)
        for begin in range(run[0], run[-1] + 1, longest)
    ]
