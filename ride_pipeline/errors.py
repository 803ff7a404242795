"""The errors and warnings that a user can act on."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


class RideError(Exception):
    """A problem with the input or the data folder. The message says what it is and what to do next."""


@cache
def warn_once(message: str) -> None:
    logging.getLogger(__name__).warning(message)


_EXTRAS = {
    "train": ("holidays", "numba", "optuna", "safetensors", "sklearn", "torch", "torch_geometric", "xgboost"),
    "cluster": ("dask", "distributed"),
    "live": ("google.transit", "starlette", "uvicorn"),
}


def missing_extra(error: ModuleNotFoundError, what: str = "This") -> str | None:
    """Say what to install if the missing module comes with one of the extras, else return None."""
    for extra, libraries in _EXTRAS.items():
        if library := next((name for name in libraries if f"{error.name}.".startswith(f"{name}.")), None):
            return (
                f"{what} needs {library}, from the extra `{extra}`. "
                f"In the checkout, use `make install`, or run: pip install '.[{extra}]'"
            )
    return None


@contextmanager
def needing_extra(what: str) -> Iterator[None]:
    """Turn a missing library within the block into a `RideError` that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        other = f"{what} needs the module {error.name}, which is not installed."
        raise RideError(missing_extra(error, what) or other) from None


def plain_message(error: BaseException) -> str | None:
    """What to tell the user of an error that is no fault of the program; None for any other."""
    if isinstance(error, RideError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        return missing_extra(error)
    if type(error).__name__ == "XGBoostError" and "libomp.dylib" in str(error).partition("Error message(s)")[2]:
        return "XGBoost needs OpenMP, which macOS lacks. Run: brew install libomp"
    if type(error).__name__ == "XGBoostError" and "Memory allocation error on worker" in str(error):
        return "XGBoost ran out of GPU memory. Try `--set max_features=60`, or `--set device=cpu`."
    if isinstance(error, OSError) and error.errno != errno.EPIPE:
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if type(error).__name__ in ("IOException", "OutOfMemoryException", "OperationalError"):  # DuckDB's and SQLite's
        hint = " Raise sql_memory_mb in ride.toml." * (type(error).__name__ == "OutOfMemoryException")
        return str(error).partition("\n")[0] + hint
    return None


def raise_if_interrupt(error: Exception) -> None:
    """Raise `KeyboardInterrupt` for the plain error that DuckDB makes of Ctrl+C, or of cancelling a run."""
    if isinstance(error, RuntimeError) and str(error) == "Query interrupted":
        raise KeyboardInterrupt from None


def describe_error(error: BaseException) -> str:
    """The plain message of any error, or else its type and first line."""
    return plain_message(error) or f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
