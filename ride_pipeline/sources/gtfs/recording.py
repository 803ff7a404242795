"""The recording of a feed: `raw/recordings/<day>.feed`, a file for each day on the railway's clock.

It is a run of frames, one for each poll: four bytes of length, and a zlib-compressed `FeedMessage`. The first frame
that a process writes to a file has every trip; the others have those that changed or went. `feed_version` is the
sequence number in raw of the timetable in force. Frames are only ever added.
"""

import os
import zlib
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime

from ride_pipeline.sources.gtfs.realtime import FeedMessage, TripUpdate, Version
from ride_pipeline.sources.gtfs.recorded_days import recording_path
from ride_pipeline.store.folder import DataFolder

_LENGTH_BYTES = 4
_FULL, _CHANGES = realtime.FeedHeader.FULL_DATASET, realtime.FeedHeader.DIFFERENTIAL


class Recorder:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._open: tuple[Path, int] | None = None  # the file and timetable that `_written` is about
        self._written: dict[str, bytes] = {}

    def add(self, timestamp: int, updates: dict[str, TripUpdate], timetable: int) -> None:
        """Append a poll. After an `OSError`, such as a full disk, the next call mends the file and goes on."""
        path = recording_path(
            self._folder, datetime.fromtimestamp(timestamp, self._folder.settings.railway.zone).date()
        )
        goes_on, self._open = self._open == (path, timetable), None
        before, now = self._written if goes_on else {}, {key: _content(update) for key, update in updates.items()}
        frame = realtime.FeedMessage()
        frame.header.gtfs_realtime_version, frame.header.incrementality = "2.0", _CHANGES if goes_on else _FULL
        frame.header.timestamp, frame.header.feed_version = timestamp, str(timetable)
        for key, content in now.items():
            if before.get(key) != content:
                frame.entity.add(id=key).trip_update.MergeFromString(content)
        for key in before.keys() - now.keys():
            frame.entity.add(id=key, is_deleted=True)
        packed = zlib.compress(frame.SerializePartialToString())

        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            if not goes_on:
                _drop_unfinished_frame(path)
            file.write(len(packed).to_bytes(_LENGTH_BYTES) + packed)
            file.flush()
            os.fsync(file.fileno())
        self._open, self._written = (path, timetable), now


def _content(update: TripUpdate) -> bytes:
    """The update without its own timestamp, which some feeds change at every poll."""
    update.ClearField("timestamp")
    return bytes(update.SerializePartialToString(deterministic=True))


def _drop_unfinished_frame(path: Path) -> None:
    whole = max((end for end, _ in _packed_frames(path)), default=0)
    if whole < path.stat().st_size:
        os.truncate(path, whole)


def _packed_frames(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each whole frame, with the place in the file where it ends."""
    with path.open("rb") as file:
        while len(head := file.read(_LENGTH_BYTES)) == _LENGTH_BYTES:
            if len(packed := file.read(length := int.from_bytes(head))) < length:
                return
            yield file.tell(), packed


def frames(folder: DataFolder, days: Iterable[date]) -> Iterator[FeedMessage]:
    """The frames of these days. A damaged one is passed over."""
    for path in (recording_path(folder, day) for day in days):
        for _, packed in _packed_frames(path) if path.exists() else ():
            try:
                yield realtime.FeedMessage.FromString(zlib.decompress(packed))
            except (zlib.error, DecodeError):
                continue


def versions(recorded: Iterable[FeedMessage], at_once: int) -> Iterator[tuple[int, list[Version]]]:
    """Every version of every trip in the order that they ended, in groups of about `at_once` with one timetable."""
    listed: dict[str, TripUpdate] = {}
    ended: list[Version] = []
    until = timetable = 0
    for frame in recorded:
        gone = list(listed) if frame.header.incrementality == _FULL else [entity.id for entity in frame.entity]
        ended += [Version(listed.pop(key), until) for key in gone if key in listed]
        if ended and (len(ended) >= at_once or int(frame.header.feed_version) != timetable):
            yield timetable, ended
            ended = []
        listed |= {entity.id: entity.trip_update for entity in frame.entity if not entity.is_deleted}
        until, timetable = frame.header.timestamp, int(frame.header.feed_version)
    if until:
        yield timetable, ended + [Version(update, until) for update in listed.values()]
