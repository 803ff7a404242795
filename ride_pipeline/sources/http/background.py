"""Downloads on threads of their own, which Ctrl+C does not have to wait for."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from threading import Event, Thread
from typing import Self, TypeVar

T = TypeVar("T")

_SECONDS_TO_STOP = 0.5


class Background:
    """Runs functions for as long as its block lasts, and then sets `given_up`, which they must heed.

    A `ThreadPoolExecutor` would keep the process alive for as long as a silent server keeps a thread waiting.
    """

    def __init__(self) -> None:
        self.given_up = Event()
        self._threads: list[Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.given_up.set()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def start(self, function: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(function())
            except BaseException as error:  # it is raised where the result is asked for
                future.set_exception(error)

        (thread := Thread(target=run, daemon=True)).start()
        self._threads.append(thread)
        return future
