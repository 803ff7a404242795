"""Keeps PyTorch and XGBoost from crashing each other on macOS.

PyTorch's wheel brings its own `libomp.dylib`, and XGBoost's loads Homebrew's. With both in a process, the one that was
loaded last crashes as soon as it has a second thread. See https://github.com/dmlc/xgboost/issues/11500.
"""

import os
import platform
from importlib.util import find_spec
from pathlib import Path

from ride_pipeline.errors import warn_once

_RUNTIME = "libomp.dylib"


def limit_openmp() -> None:
    """Call before either library is imported. XGBoost then keeps to one thread, whatever it is asked for."""
    if _has_two_runtimes():
        os.environ["OMP_NUM_THREADS"] = "1"


def safe_threads(wanted: int) -> int:
    """Return the number of threads that is wanted (0 for all), or 1 where more would crash."""
    if wanted == 1 or not _has_two_runtimes():
        return wanted
    warn_once(
        "Using one thread, since PyTorch and XGBoost each load their own OpenMP, and crash with more. To give them the "
        'same one: export DYLD_LIBRARY_PATH="$(brew --prefix libomp)/lib"'
    )
    return 1


def _has_two_runtimes() -> bool:
    if platform.system() != "Darwin" or not (torch := find_spec("torch")) or not torch.origin:
        return False
    own = Path(torch.origin).parent / "lib" / _RUNTIME
    # The loader looks in these folders first, and so finds the same file for both.
    first = filter(None, os.environ.get("DYLD_LIBRARY_PATH", "").split(":"))
    return own.is_file() and not own.is_symlink() and not any(Path(folder, _RUNTIME).is_file() for folder in first)
