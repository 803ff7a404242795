"""The service days of a recorded feed, as TIDES tables. Finding them needs no bindings, so every build can ask."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

from ride_pipeline.errors import needing_extra
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import value_digest, write_text, written_aside
from ride_pipeline.store.folder import DataFolder

_DAY = timedelta(days=1)


def recording_path(folder: DataFolder, day: date) -> Path:
    return folder.root / "raw" / "recordings" / f"{day}.feed"


def recorded_days(folder: DataFolder, month: str = "") -> dict[date, list[int]]:
    """The service days that have recorded trains, ascending, each with the sizes of the files that it comes from."""
    days = sorted(date.fromisoformat(path.stem) for path in _marks(folder).glob(f"{month}*.json"))
    return {day: [_size(recording_path(folder, around)) for around in days_around(day)] for day in days}


def days_to_build(folder: DataFolder, month: str = "") -> dict[date, list[int]]:
    """`recorded_days`, but as they were at the last cut while the service is recording.

    Otherwise each poll would outdate bronze, and no build would ever get past it.
    """
    try:
        cut = json.loads(_cut(folder).read_bytes())
    except (FileNotFoundError, ValueError):
        return recorded_days(folder, month)
    return {date.fromisoformat(day): sizes for day, sizes in cut.items() if day.startswith(month)}


@contextmanager
def being_recorded(folder: DataFolder) -> Iterator[None]:
    """Within the block, builds go by cuts."""
    _write_cut(folder)
    try:
        yield
    finally:
        _cut(folder).unlink(missing_ok=True)


def cut_recording(folder: DataFolder) -> None:
    """Let builds have all that is recorded by now."""
    if _cut(folder).exists():
        _write_cut(folder)


def _write_cut(folder: DataFolder) -> None:
    with suppress(OSError):  # a full disk must not keep the service from starting
        write_text(_cut(folder), json.dumps({str(day): sizes for day, sizes in recorded_days(folder).items()}))


def _cut(folder: DataFolder) -> Path:
    return folder.state / "recording-cut.json"


def mark_recorded(folder: DataFolder, day: date) -> None:
    """Note that the recording has a train of this service day, which may not be the day of any file."""
    if not (mark := _marks(folder) / f"{day}.json").exists():
        write_text(mark, json.dumps({"service_date": str(day)}))


def days_around(day: date) -> list[date]:
    """The days on which a feed lists the trains of a service day."""
    return [day - _DAY, day, day + _DAY]


def recorded_events(folder: DataFolder, day: date) -> Path:
    """A Parquet file of the day's events as `Tracker` has them. It is made again when the recording has grown."""
    sizes = [_size(recording_path(folder, around)) for around in days_around(day)]
    version = value_digest([sizes, folder.settings.railway.timezone, code_digest(f"{__package__}.tracker")])[:16]
    if not (path := folder.state / "cache" / "recorded" / f"{day}-{version}.parquet").exists():
        with needing_extra("Reading a recorded feed"):
            from ride_pipeline.sources.gtfs.tracker import replayed
        events = replayed(folder, days_around(day), only=day).events
        with written_aside(path) as aside:
            events.to_parquet(aside, index=False, compression="zstd")
        for earlier in set(path.parent.glob(f"{day}-*.parquet")) - {path}:
            earlier.unlink(missing_ok=True)
    return path


def _marks(folder: DataFolder) -> Path:
    return folder.root / "raw" / "recordings" / "service-days"


def _size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return path.stat().st_size
    return 0
