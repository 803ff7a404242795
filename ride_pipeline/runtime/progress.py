"""Progress and the time left: a bar on a terminal, and elsewhere a line in the log now and then."""

import io
import logging
import sys
from collections.abc import Iterable
from typing import Any, TypeVar, cast

from tqdm import tqdm

T = TypeVar("T")

LOG_EVERY_SEC = 60.0

log = logging.getLogger(__name__)


class _LogLines(io.TextIOBase):
    """A file for tqdm that logs each state of its bar."""

    def write(self, text: str) -> int:
        if text.strip():
            log.info("%s", text.strip())
        return len(text)


def progress(items: Iterable[T], what: str, **options: Any) -> "tqdm[T]":
    """Wrap the items in a progress bar, which shows after half a second; without a terminal, in a line a minute."""
    if sys.stderr is not None and sys.stderr.isatty():
        return tqdm(items, desc=what, leave=False, delay=0.5, **options)
    counted = options.get("total") or hasattr(items, "__len__")
    line = "{n_fmt} of {total_fmt} in {elapsed}, about {remaining} left" if counted else "{n_fmt} in {elapsed}"
    pace = dict.fromkeys(("delay", "mininterval", "maxinterval"), LOG_EVERY_SEC) | {"miniters": 1, "smoothing": 0}
    form = {"bar_format": f"{{desc}}: {line}{{postfix}}", "position": 0}
    return tqdm(items, desc=what, leave=False, file=_LogLines(), **pace | form | options)  # type: ignore[call-overload,no-any-return]


def meter(what: str, **options: Any) -> "tqdm[Any]":
    """Make a progress bar that its caller advances with `update`."""
    return progress(cast(Iterable[Any], None), what, **options)
