"""Progress bars, on standard error."""

from collections.abc import Iterable
from typing import Any, TypeVar, cast

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], what: str, **options: Any) -> "tqdm[T]":
    """A bar that shows only on a terminal, and only once the wait is noticeable."""
    return tqdm(items, desc=what, disable=None, leave=False, delay=0.5, **options)


def meter(what: str, **options: Any) -> "tqdm[Any]":
    """A bar that its caller moves on, with `update`."""
    return progress(cast(Iterable[Any], None), what, **options)
