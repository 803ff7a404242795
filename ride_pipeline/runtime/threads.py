"""Working on several things at once. NumPy, Arrow and DuckDB let other threads run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")

_THREADS = min(os.cpu_count() or 1, 4)


def in_threads(function: Callable[[A], B], items: Iterable[A], threads: int = _THREADS, ahead: int = 0) -> Iterator[B]:
    """Like `map`. It works `ahead` by that many items, or by as many as there are threads, and holds no more."""
    with ThreadPoolExecutor(threads) as pool:
        coming: deque[Future[B]] = deque()
        for item in items:
            coming.append(pool.submit(function, item))
            if len(coming) > (ahead or threads):
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
