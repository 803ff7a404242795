"""Progress bars, on standard error."""

from collections.abc import Iterable
from typing import Any, TypeVar, cast

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], what: str, **options: Any) -> "tqdm[T]":
    """Wrap the items in a progress bar, which shows only on a terminal and after half a second."""
    return tqdm(items, desc=what, disable=None, leave=False, delay=0.5, **options)


def meter(what: str, **options: Any) -> "tqdm[Any]":
    """Make a progress bar that its caller advances with `update`."""
    return progress(cast(Iterable[Any], None), what, **options)
