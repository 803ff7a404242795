"""Cuts long loops short, for a rehearsal. Outside `time_limit`, every loop runs to its end."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ride_pipeline.runtime.progress import progress

T = TypeVar("T")


@dataclass
class TimeLimit:
    """The seconds that each loop gets, and what that left undone."""

    seconds: float
    cuts: dict[str, tuple[int, int]] = field(default_factory=dict)  # by loop: the items done, and all its items
    skipped_seconds: float = 0  # what the rest would have taken at the same pace


_limit: ContextVar[TimeLimit | None] = ContextVar("time_limit", default=None)


@contextmanager
def time_limit(limit: TimeLimit) -> Iterator[None]:
    token = _limit.set(limit)
    try:
        yield
    finally:
        _limit.reset(token)


def limited(items: Iterable[T], what: str, size: Callable[[T], int] = lambda _: 1, **options: Any) -> Iterator[T]:
    """Like `progress`, for a loop that can end after any item, which counts for its `size`.

    Items without a length need the option `total`.
    """
    limit, started = _limit.get(), time.monotonic()
    skipped_before = limit.skipped_seconds if limit else 0
    with progress(items, what, **options) as bar:
        done, total = 0, int((bar.total or 0) - bar.n)
        for item in items:
            yield item
            bar.update(size(item))
            done += size(item)
            if limit and done < total:
                # What inner loops skipped counts, so an outer loop ends as soon as one of them was cut.
                spent = time.monotonic() - started + limit.skipped_seconds - skipped_before
                if spent >= limit.seconds:
                    limit.cuts.setdefault(what, (done, total))
                    limit.skipped_seconds += spent / done * (total - done)
                    return
