"""Running Great Expectations, which takes seconds to load."""

import importlib.util
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ride_pipeline.runtime.second_process import SecondProcess

_loaded_in: list[SecondProcess] = []
_ONE_AT_A_TIME = threading.Lock()


class SuiteError(Exception):
    """The suite is at fault, and not the data."""


@contextmanager
def loaded_aside() -> Iterator[None]:
    """Within the block, validation runs in a second process, which loads the library while this one gets on."""
    if _loaded_in or "great_expectations" in sys.modules:
        yield
        return
    with SecondProcess() as process:
        process.start(_load)
        _loaded_in.append(process)
        try:
            yield
        finally:
            _loaded_in.clear()


def validate(name: str, values: Any, expectations: list[dict[str, Any]]) -> list[list[int]]:
    """For each expectation, the positions of the rows of the frame `values` that fail it."""
    with _ONE_AT_A_TIME:
        if _loaded_in:
            return _loaded_in[0].start(_validate, name, values, expectations)()
        return _validate(name, values, expectations)


def _validate(name: str, values: Any, expectations: list[dict[str, Any]]) -> list[list[int]]:
    batches = _batch_definition()
    from great_expectations import ExpectationSuite

    numbered = [expectation | {"meta": {"position": position}} for position, expectation in enumerate(expectations)]
    suite = ExpectationSuite(name=name, expectations=numbered)
    found: dict[int, list[int]] = {}
    for result in batches.get_batch({"dataframe": values}).validate(suite, result_format="COMPLETE").results:
        if "unexpected_index_list" not in result.result:  # a metric crashed, which is reported like bad data
            raise SuiteError(f"{name}: {result.expectation_config.description!r} crashed: {result.exception_info}")
        found[result.expectation_config.meta["position"]] = result.result["unexpected_index_list"]
    if len(found) != len(expectations):
        raise SuiteError(f"{name}: only {len(found)} of {len(expectations)} expectations were run")
    return [found[position] for position in range(len(expectations))]


def _load() -> None:
    """A third of the wait is for `scipy.stats`, which no expectation of ours uses, so that loads only when used."""
    if (spec := importlib.util.find_spec("scipy.stats")) and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules["scipy.stats"] = vars(sys.modules["scipy"])["stats"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["scipy.stats"])
    _batch_definition()


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("ride").add_dataframe_asset("facts")
    return asset.add_batch_definition_whole_dataframe("facts")
