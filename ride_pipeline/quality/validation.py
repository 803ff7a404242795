"""Calling Great Expectations. It takes seconds to load, so it is imported on first use."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeVar

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.second_process import second_process

T = TypeVar("T")
Expectation = dict[str, Any]  # as in a suite's JSON: type, kwargs, and perhaps description, severity and meta

_ONE_AT_A_TIME = threading.Lock()  # all validations share one data context
_loaded_in: list[Executor] = []


@dataclass(frozen=True)
class Result:
    """What Great Expectations found for one expectation."""

    success: bool
    details: dict[str, Any] = field(default_factory=dict)  # the `result` of its validation result
    error: str | None = None  # why the expectation could not be evaluated


@contextmanager
def loaded_aside() -> Iterator[None]:
    """Within the block, validate in a second process, which loads the library while this one loads Dagster."""
    with ExitStack() as stack:
        if not _loaded_in and "great_expectations" not in sys.modules:
            with suppress(OSError, NotImplementedError):  # a system without semaphores
                _loaded_in.append(stack.enter_context(second_process(_load)))
                stack.callback(_loaded_in.clear)
        yield


def validate(frame: Any, expectations: Sequence[Expectation], result_format: str = "SUMMARY") -> list[Result]:
    """Evaluate the expectations on a pandas frame, and return a result for each, in order.

    Great Expectations drops an expectation of unknown type, and reports a crashed metric like bad data.
    Here both are results with an `error`.
    """
    return _where_loaded(_validate, frame, expectations, result_format)


def argument_error(expectation: Expectation) -> str | None:
    """Say why an expectation's type or arguments are not valid, or return None if they are."""
    return _where_loaded(_argument_error, expectation)


def _where_loaded(function: Callable[..., T], *arguments: Any) -> T:
    if not _loaded_in:
        with _ONE_AT_A_TIME:
            return function(*arguments)
    try:
        return _loaded_in[0].submit(function, *arguments).result()
    except BrokenExecutor:
        raise RideError("The process that runs the checks was killed, perhaps for want of memory. Try again.") from None


def _load() -> None:
    _batch_definition()
    gc.freeze()  # the library's objects stay, so the collector need not visit them again


def _argument_error(expectation: Expectation) -> str | None:
    try:
        parse(expectation)
    except ValueError as error:
        return str(error)
    return None


def _validate(frame: Any, expectations: Sequence[Expectation], result_format: str) -> list[Result]:
    batch = _batch_definition().get_batch({"dataframe": frame})
    from great_expectations import ExpectationSuite

    try:
        parsed = [parse(expectation, meta={"position": position}) for position, expectation in enumerate(expectations)]
        found = batch.validate(ExpectationSuite("ride", parsed), result_format=result_format).results
        results = {one.expectation_config.meta["position"]: _result(one) for one in found}
    except MemoryError:
        raise
    except Exception as error:  # the library lets some faults in arguments through, as errors of any kind
        return [Result(False, error=str(error) or repr(error))] * len(expectations)
    return [results.get(position, Result(False, error="it was not run")) for position in range(len(expectations))]


def parse(expectation: Expectation, **fields: Any) -> Any:
    """Make the library's object for an expectation. Raises ValueError with a plain cause if it is not valid."""
    classes = _expectation_classes()
    if (kind := expectation["type"]) not in classes:
        hint = "".join(f" Did you mean {match}?" for match in get_close_matches(kind, classes, 1))
        raise ValueError(f"there is no expectation of this type.{hint}")
    try:
        return classes[kind](**expectation["kwargs"] | fields)
    except Exception as error:  # pydantic's errors, and several of the library's own
        faults = error.errors() if hasattr(error, "errors") else []
        causes = {str(fault["loc"][0]): fault["msg"] for fault in reversed(faults)}
        listed = "; ".join(f"{name}: {cause}".removeprefix("__root__: ") for name, cause in causes.items())
        raise ValueError(listed or str(error)) from None


def new_context() -> Any:
    """Make a data context that stores nothing and sends no usage statistics."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def _result(found: Any) -> Result:
    info = found.exception_info or {}
    for crash in [info] if "raised_exception" in info else info.values():  # of the expectation, or of each metric
        if crash["raised_exception"]:
            return Result(False, error=str(crash["exception_message"]).strip().rpartition("\n")[2])
    return Result(bool(found.success), found.to_json_dict()["result"])


@cache
def _expectation_classes() -> dict[str, Any]:
    from great_expectations import expectations

    return {kind: item for item in vars(expectations).values() if (kind := getattr(item, "expectation_type", None))}


@cache
def _batch_definition() -> Any:
    asset = new_context().data_sources.add_pandas("ride").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("rows")
