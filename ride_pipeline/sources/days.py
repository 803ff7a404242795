"""One source per service day: the monthly form beats the daily one, and then the latest to arrive wins."""

from collections.abc import Iterable, Mapping

from ride_pipeline.sources.raw import Kind, RawFile, raw_files
from ride_pipeline.store.folder import DataFolder


def day_sources(folder: DataFolder) -> dict[str, RawFile]:
    """The raw file that each service day comes from, by ISO date, in order."""
    files = raw_files(folder, Kind.DAILY) + raw_files(folder, Kind.MONTHLY)
    return dict(sorted({day: raw for raw in files for day in raw.details["days"]}.items()))


def days_won(folder: DataFolder, kind: Kind, days: Iterable[str]) -> list[str]:
    """Those of its days that would come from a file of this kind, if it arrived now."""
    final = {day for day, raw in day_sources(folder).items() if raw.kind == Kind.MONTHLY}
    return sorted(day for day in days if kind == Kind.MONTHLY or day not in final)


def losses(folder: DataFolder, kind: Kind, days: Mapping[str, int]) -> dict[str, tuple[int, int]]:
    """The days that a new file would leave with under half their rows, each with its rows now and after."""
    now = {day: raw.details["days"][day] for day, raw in day_sources(folder).items()}
    return {day: (now[day], days[day]) for day in days_won(folder, kind, days) if 2 * days[day] < now.get(day, 0)}
