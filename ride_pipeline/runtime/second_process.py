"""A second process, for work that is mostly Python's and so gains nothing from a thread."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from tqdm import tqdm

from ride_pipeline.runtime.memory import tune_memory


@contextmanager
def second_process(first: Callable[[], object]) -> Iterator[Executor]:
    """Start an executor with one process, which calls `first` at once.

    The process ends with the block without finishing its work, and with this process even if that is killed.
    """
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_prepare) as executor:
        executor.submit(first)
        started = set(multiprocessing.active_children()) - others
        try:
            yield executor
        finally:
            for process in started:  # the executor can do this itself only from Python 3.14
                process.kill()


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl+C
    tune_memory()
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a killed process would leak
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
