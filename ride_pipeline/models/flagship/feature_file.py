"""The training features on disk, a snapshot at a time, so that memory does not grow with their number."""

import errno
import threading
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import Array
from ride_pipeline.models.flagship.feature_batch import FeatureBatch
from ride_pipeline.models.training.disk import no_room, require_room

_COLUMNS = [column.name for column in fields(FeatureBatch)[1:]]
_WHAT, _ADVICE = "The flagship's examples", "learn from fewer, with `--set targets=...`"


class _Record(NamedTuple):
    """Where a snapshot is in the file, and how long each of its columns is."""

    start: int
    size: int
    lengths: list[int]


class FeatureFile:
    """Compressed snapshots in a file without a name, which goes when it is closed or its process is killed."""

    def __init__(self, directory: Path) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        self._directory, self._file = directory, TemporaryFile(dir=directory)  # noqa: SIM115
        self._records: list[_Record] = []
        self._codec, self._reading = pa.Codec("zstd", 1), threading.Lock()
        self.size = self.trains = self.waits = self.targets = 0  # the size is in bytes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.raw.close()  # unlike a flush, this cannot fail on a full disk

    def __len__(self) -> int:
        return len(self._records)

    def write(self, parts: Iterable[FeatureBatch], targets: int) -> None:
        """Store all snapshots of these parts. From the `targets` expected, it tells early if the disk is short."""
        for part in parts:
            self._families, self._like = part.families, [getattr(part, name)[:0].copy() for name in _COLUMNS]
            self.trains, self.targets = self.trains + len(part.slots), self.targets + len(part.change)
            self.waits += len(part.waiting)
            try:
                for number in range(len(part.first_row) - 1):
                    self._append(part.snapshot(number))
                self._file.flush()
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                    raise
                raise no_room(self._directory, self._to_come(targets), _WHAT, _ADVICE) from error
            require_room(self._directory, self._to_come(targets), _WHAT, _ADVICE)

    def __getitem__(self, number: int) -> FeatureBatch:
        start, size, lengths = self._records[number]
        with self._reading:
            self._file.seek(start)
            stored = self._file.read(size)
        sizes = [length * _item_bytes(like) for length, like in zip(lengths, self._like, strict=True)]
        content = np.frombuffer(self._codec.decompress(stored, sum(sizes)), np.uint8)
        columns = zip(np.split(content, np.cumsum(sizes)[:-1]), lengths, self._like, strict=True)
        arrays = (raw.view(like.dtype).reshape(length, *like.shape[1:]) for raw, length, like in columns)
        return FeatureBatch(self._families, *arrays)

    def __iter__(self) -> Iterator[FeatureBatch]:
        return map(self.__getitem__, range(len(self)))

    def _append(self, snapshot: FeatureBatch) -> None:
        columns = [getattr(snapshot, name) for name in _COLUMNS]
        stored = self._codec.compress(b"".join(column.tobytes() for column in columns))
        self._records.append(_Record(self.size, len(stored), list(map(len, columns))))
        self.size += len(stored)
        self._file.write(stored)

    def _to_come(self, targets: int) -> float:
        return self.size / self.targets * max(targets - self.targets, 0)


def _item_bytes(column: Array) -> int:
    return int(column.itemsize * np.prod(column.shape[1:]))
