"""Tunes the garbage collector and the allocator in our own processes, but not in a user's program."""

import ctypes
import gc
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_MB = 1 << 20


def tune_memory() -> None:
    gc.set_threshold(100_000)  # the libraries make millions of lasting objects as they load
    if platform.system() == "Linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        # Else the arrays of each batch go back to the system, and the next batch pays for every page again.
        libc.mallopt(_M_MMAP_THRESHOLD, 32 * _MB)
        libc.mallopt(_M_TRIM_THRESHOLD, 128 * _MB)
