"""The errors that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager


class RideError(Exception):
    """A problem with the input or the data folder. The message says what it is and what to do next."""


_EXTRAS = dict.fromkeys(
    ("holidays", "numba", "optuna", "safetensors", "sklearn", "torch", "torch_geometric", "xgboost"),
    "train",
) | dict.fromkeys(("dask", "distributed"), "cluster")


def missing_extra(error: ModuleNotFoundError, what: str = "This") -> str | None:
    """Say what to install if the missing module comes with one of the extras, else return None."""
    library = (error.name or "").partition(".")[0]
    if extra := _EXTRAS.get(library):
        return f"{what} needs {library}, from the extra `{extra}`. In the checkout, run: pip install '.[{extra}]'"
    return None


@contextmanager
def needing_extra(what: str) -> Iterator[None]:
    """Turn a missing library within the block into a `RideError` that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        other = f"{what} needs the module {error.name}, which is not installed."
        raise RideError(missing_extra(error, what) or other) from None
