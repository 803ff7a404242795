"""The periods of a rolling tier, from the whole days that silver has."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.config import RollingTier, Tier
from ride_pipeline.errors import RideError
from ride_pipeline.runtime.clock import today
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.store.files import file_version
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.silver import JOURNEYS
from ride_pipeline.store.tables.weather import WEATHER

LONG_GAP = timedelta(days=7)  # between the two periods; a longer one does not count as training days
CUT_SHORT = timedelta(hours=3)  # the last day is not whole if its trains end this much earlier than all week
_DAY = timedelta(days=1)

Period = tuple[date, date]


class TooFewDaysError(RideError):
    """A rolling tier cannot be built yet."""


def current_periods(folder: DataFolder, name: str, rolling: RollingTier) -> tuple[Tier, tuple[str, ...]]:
    """Return the fixed tier that a rolling one stands for now, and sentences on what it lacks."""
    days, left_out = whole_days(folder, rolling.train_days + rolling.test_days, rolling.weather)
    if len(days) < 2:
        raise TooFewDaysError(
            f"Tier {name} needs two whole days, one to train on and one to test on, and silver has "
            f"{f'only {days[0]}' if days else 'none'}. {''.join(f'{note} ' for note in left_out)}"
            + ("Leave `ride live` recording." if folder.settings.live else "Ingest more days, and run `ride build`.")
        )
    train, test = periods(days, rolling.train_days, rolling.test_days)
    tier = Tier(train=train, test=test, **rolling.model_dump(exclude={"train_days", "test_days"}))
    notes = [f"Tier {name} ends on {test[1]}. {note}" for note in left_out]
    return tier, (*notes, *_shortfalls(name, rolling, tier, set(days)))


def periods(days: Sequence[date], train_days: int, test_days: int) -> tuple[Period, Period]:
    """Choose the training and the test period, in calendar days, given two or more ascending days with data.

    While there are too few days for both, the test period takes at most half of them.
    """
    test_first = days[-1] - (test_days - 1) * _DAY
    if (before := bisect_left(days, test_first)) < (needed := min(train_days, (len(days) + 1) // 2, test_days)):
        before, test_first = needed, days[needed]
    train_last = test_first - _DAY
    if train_last - days[before - 1] >= min(LONG_GAP, train_days * _DAY):
        train_last = days[before - 1]
    return (max(days[0], train_last - (train_days - 1) * _DAY), train_last), (test_first, days[-1])


def whole_days(folder: DataFolder, count: int, with_weather: bool = False) -> tuple[list[date], list[str]]:
    """List silver's whole service days, ascending, and say why any later ones are not among them.

    Months are read from the latest back, until they give more than `count` days.
    """
    last_starts: dict[date, timedelta] = {}
    provisional: set[date] = set()
    weather_until = _last_day_of_weather(folder) if with_weather else date.max
    for month in reversed(folder.partitions(JOURNEYS)):
        final, others = _days_in(path := folder.file(JOURNEYS, month), file_version(path))
        last_starts, provisional = last_starts | final, provisional | others
        if sum(day <= weather_until for day in last_starts) > count + LONG_GAP.days:
            break
    days, notes = sorted(last_starts.keys() - provisional), []
    if later := sorted(day for day in provisional if not days or day > days[-1]):
        why = "still being recorded" if folder.settings.live else "provisional, until the monthly file is there"
        notes.append(f"{_span(later)} {'is' if len(later) == 1 else 'are'} {why}.")
    if days and days[-1] == today(folder.settings.railway.zone):
        notes.append(f"{days.pop()} is not over.")
    elif len(days) > 1 and last_starts[days[-1]] < min(last_starts[day] for day in days[-8:-1]) - CUT_SHORT:
        notes.append(f"{days.pop()} seems cut short: its trains end hours earlier than on the days before.")
    if later := [day for day in days if day > weather_until]:
        days = days[: -len(later)]
        notes.append(f"There is no weather for {_span(later)}: run `ride fetch`, or set weather = false.")
    return days, notes


@lru_cache(maxsize=256)
def _days_in(path: Path, version: object) -> tuple[dict[date, timedelta], set[date]]:
    """For a month of journeys: each final day with the time of day of its last start, and the provisional days."""
    try:
        journeys = pq.ParquetFile(path).read(["service_date", "provisional", "start_observed_ts"])
    except (OSError, pa.ArrowInvalid):  # `ride build` replaces a damaged file, and must get that far
        return {}, set()
    days = journeys.group_by(["service_date", "provisional"]).aggregate([("start_observed_ts", "max")])
    day, last = days["service_date"], days["start_observed_ts_max"]
    rows = list(
        zip(
            day.to_pylist(),
            days["provisional"].to_pylist(),
            pc.subtract(last, day.cast(last.type)).to_pylist(),
            strict=True,
        )
    )
    return {day: last for day, unsure, last in rows if not unsure}, {day for day, unsure, _ in rows if unsure}


def _last_day_of_weather(folder: DataFolder) -> date:
    for month in reversed(folder.partitions(WEATHER)):
        path = folder.file(WEATHER, month)
        if last := _last_day_in(path, file_version(path)):
            return last
    return date.min


@lru_cache(maxsize=16)
def _last_day_in(path: Path, version: object) -> date | None:
    try:
        last = pc.max(pq.ParquetFile(path).read(["time"])["time"]).as_py()
    except (OSError, pa.ArrowInvalid):
        return None
    return last.date() if last else None


def _shortfalls(name: str, rolling: RollingTier, tier: Tier, days: set[date]) -> Iterator[str]:
    train, test = (
        [first + n * _DAY for n in range((last - first).days + 1)] for first, last in (tier.train, tier.test)
    )
    if len(train) < rolling.train_days or len(test) < rolling.test_days:
        yield (
            f"Tier {name} asks for {rolling.train_days} days to train on and {rolling.test_days} to test on, and has "
            f"{len(train)} and {len(test)}: the data starts on {min(days)}."
        )
    if gaps := [str(day) for day in (*train, *test) if day not in days]:
        yield f"Tier {name} has no trains on {counted(len(gaps), 'day')} of its periods: {first_few(gaps)}."
    if skipped := (test[0] - train[-1]).days - 1:
        yield f"Tier {name} trains on the days up to {train[-1]}, since the next {skipped:,} have no trains."


def _span(days: Sequence[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{days[0]} to {days[-1]}"
