"""Tunes the garbage collector and the allocator in our own processes, but not in a user's program."""

import ctypes
import gc
import os
import platform
import sys

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3
_MB = 1 << 20


def tune_memory() -> None:
    gc.set_threshold(100_000)  # the libraries make millions of lasting objects as they load
    # Else the arrays of each batch go back to the system, and the next batch pays for every page again.
    _set_allocator(_M_MMAP_THRESHOLD, 32 * _MB)
    _set_allocator(_M_TRIM_THRESHOLD, 128 * _MB)


def keep_freed_memory() -> None:
    """Let threads keep their emptied heaps too. A build is then quicker, for a few hundred MB.

    Call it before Arrow is imported, whose allocator reads its settings then.
    """
    _set_allocator(_M_TOP_PAD, 128 * _MB)
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "10000")  # in ms: longer than a month takes


def _set_allocator(option: int, value: int) -> None:
    if platform.system() == "Linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(option, value)


def peak_gigabytes() -> float | None:
    """The most resident memory that this process has had, where the system tells."""
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
