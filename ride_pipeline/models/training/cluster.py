"""Runs work on Dask workers, or in this process if there is no scheduler."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

from ride_pipeline.errors import RideError, needing_extra
from ride_pipeline.runtime.memory import tune_memory

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 10

log = logging.getLogger(__name__)
_client: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def connected(scheduler: str | None) -> Iterator[None]:
    """Send the work within this block to the scheduler at this address, if one is given."""
    if not scheduler:
        yield
        return
    with needing_extra("A cluster"):
        from distributed import Client
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise RideError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        token = _client.set(client)
        try:
            if not client.nthreads():
                log.warning("The scheduler at %s has no workers yet. Waiting for one.", scheduler)
            yield
        finally:
            _client.reset(token)


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map `function` over the items, in order. Both are sent to a worker, so make an item a second's work or more."""
    results = dict(as_finished(function, items))
    return [results[place] for place in range(len(results))]


def as_finished(function: Callable[[T], R], items: Iterable[T], *, here: bool = False) -> Iterator[tuple[int, R]]:
    """Yield each item's position and result as it finishes.

    An item is drawn only once a worker is free, so it can depend on earlier results. A dead worker's item goes to
    another. `here` runs all in this process, for a function that sends out its own work.
    """
    client, waiting = _client.get(), enumerate(items)
    if client is None or here:
        yield from ((place, function(item)) for place, item in waiting)
        return

    from distributed import KilledWorker, wait

    running: dict[Any, int] = {}
    try:
        while True:
            free = max(sum(client.nthreads().values()), 1) - len(running)
            for place, item in islice(waiting, max(free, 0)):
                running[client.submit(_on_worker, function, item, pure=False)] = place
            if not running:
                return
            with client.as_current():
                finished = wait(list(running), return_when="FIRST_COMPLETED").done
            for future in finished:
                yield running.pop(future), future.result()
    except KilledWorker:
        raise RideError("The same work ended several Dask workers in turn. They may need more memory.") from None
    except (CancelledError, ConnectionError):
        raise RideError("The Dask scheduler went away. What was finished is kept: run this again.") from None


def _on_worker(function: Callable[[T], R], item: T) -> R:
    tune_memory()  # Dask's own setting hands back each batch's memory, and pays for it again in the next
    return function(item)
