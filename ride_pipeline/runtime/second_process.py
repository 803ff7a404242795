"""A second process, for work that is mostly Python's and so gains nothing from a thread."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, Self, TypeVar

from tqdm import tqdm

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.memory import tune_memory

T = TypeVar("T")


class SecondProcess:
    """Runs calls in the order given. It ends with its `with` block, or with this process, even if that is killed."""

    def __enter__(self) -> Self:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self._unanswered = 0
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def start(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Gives a function that waits for the result. Starting another call gives that result up."""
        self._unanswered += 1
        try:
            self._pipe.send((function, arguments))
        except ConnectionError:
            raise _ended() from None
        return self._result

    def _result(self) -> Any:
        result = None
        while self._unanswered:
            try:
                result, error = self._pipe.recv()
            except (EOFError, ConnectionError):
                raise _ended() from None
            self._unanswered -= 1
            if error:
                raise error
        return result


def _ended() -> RideError:
    return RideError("A process of this run was killed, perhaps for want of memory. Run it again.")


def _serve(pipe: "Connection[Any, Any]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl+C
    tune_memory()
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a killed process would leak
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            function, arguments = pipe.recv()
        except (EOFError, ConnectionError):
            return
        try:
            answer: tuple[Any, Exception | None] = function(*arguments), None
        except Exception as error:
            answer = None, error
        pipe.send(answer)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
