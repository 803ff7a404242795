"""Working on several things at once. NumPy, Arrow and DuckDB let other threads run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")

_THREADS = min(os.cpu_count() or 1, 4)


def in_threads(function: Callable[[A], B], items: Iterable[A]) -> Iterator[B]:
    """Like `map`. Only a few results are in memory at a time."""
    with ThreadPoolExecutor(_THREADS) as pool:
        coming: deque[Future[B]] = deque()
        for item in items:
            coming.append(pool.submit(function, item))
            if len(coming) > _THREADS:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
