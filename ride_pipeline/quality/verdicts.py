"""Turning the result of an expectation into the verdict that is stored."""

from typing import Any

from ride_pipeline.quality.batches import Source
from ride_pipeline.quality.suites import is_blocking
from ride_pipeline.quality.validation import Expectation, Result
from ride_pipeline.store.manifests import Verdict

SHOWN_ROWS = 10
_LIST_LENGTH, _TEXT_LENGTH = 100, 200


def to_verdict(table: str, expectation: Expectation, result: Result, source: Source) -> Verdict:
    """Make the verdict. A failure's first rows are looked up in the source that the result is of."""
    details = dict(result.details)
    positions = details.pop("partial_unexpected_index_list", None)
    if expectation["type"].startswith("expect_column_distinct_values"):  # these count values, and not rows
        odd = {kind: details.get(f"partial_{kind}_list") for kind in ("unexpected", "missing")}
        listed = "; ".join(f"{kind}: {values}" for kind, values in odd.items() if values)
        details = {"observed_value": listed or "as expected"}
    verdict = Verdict(
        table=table,
        expectation=expectation["type"],
        description=expectation["description"],
        blocking=is_blocking(expectation),
        passed=result.success,
        kwargs=expectation["kwargs"],
        result=_shortened(details),
    )
    if not result.success:
        verdict.failing_count = details.get("unexpected_count") or 0
        verdict.failing_rows = source.rows_at(positions[:SHOWN_ROWS], expectation) if positions else []
    return verdict


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_shortened(item) for item in value[:_LIST_LENGTH]]
    return value[:_TEXT_LENGTH] if isinstance(value, str) else value
