"""A parallel map on threads. NumPy, Arrow and DuckDB release the interpreter's lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")

_THREADS = min(os.cpu_count() or 1, 4)


def in_threads(function: Callable[[A], B], items: Iterable[A], threads: int = _THREADS, ahead: int = 0) -> Iterator[B]:
    """Map `function` over the items in order, at most `ahead` items ahead (by default, one for each thread)."""
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[B]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > (ahead or threads):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
