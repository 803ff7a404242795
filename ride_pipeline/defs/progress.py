"""The progress of long work, in the log of its Dagster run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from ride_pipeline.runtime.progress import log


class _ToRun(logging.Handler):
    def __init__(self, context: dg.AssetExecutionContext) -> None:
        super().__init__()
        self._run_log = context.log

    def emit(self, record: logging.LogRecord) -> None:
        self._run_log.info(record.getMessage())


@contextmanager
def progress_logged(context: dg.AssetExecutionContext) -> Iterator[None]:
    """Also send the block's lines of progress to the run's log, which the UI shows."""
    handler, level = _ToRun(context), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
