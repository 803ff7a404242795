"""Saving the tracker now and then, so that a restart replays minutes of the recording and not a day."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from ride_pipeline.sources.gtfs.planned import Timetable
from ride_pipeline.sources.gtfs.tracker import Tracker, replayed
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import written_aside
from ride_pipeline.store.folder import DataFolder


def save_tracker(folder: DataFolder, tracker: Tracker) -> None:
    with written_aside(path := _path(folder)) as aside:
        tracker.events.to_parquet(aside, index=False)
    for other in set(path.parent.iterdir()) - {path}:
        other.unlink(missing_ok=True)


def restored_tracker(folder: DataFolder, timetable: Timetable, since: int, now: int) -> Tracker:
    """The tracker as it was before the poll of `now`, with the trains that were listed after `since`."""
    tracker = Tracker()
    with suppress(OSError, ValueError):  # the recording has it all
        saved = pd.read_parquet(_path(folder))
        if len(saved) and since < saved.until.max() <= now:
            tracker.events, since = saved, int(saved.until.max())
    days = pd.date_range(timetable.day_of(since), timetable.day_of(now)).date
    return replayed(folder, days, loaded=timetable, until=now, since=since, tracker=tracker)


def _path(folder: DataFolder) -> Path:
    return folder.state / "cache" / "tracker" / f"{code_digest(Tracker.__module__)[:16]}.parquet"
