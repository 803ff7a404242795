"""Building Great Expectations' Data Docs from stored verdicts."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ride_pipeline.errors import RideError
from ride_pipeline.quality import offline_pages
from ride_pipeline.quality.offline_pages import masked
from ride_pipeline.quality.validation import new_context, parse
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict

DIRECTORY = "data_docs"

# A broken suite, or a verdict that was stored without its arguments, has only its description to show.
_STAND_IN = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 0}}


@dataclass(frozen=True)
class Validation:
    """The verdicts of one suite on one partition of a table, or on one run's predictions."""

    table: str
    partition: str
    is_users: bool
    state: str  # the partition's, as `ride status` has it
    checked_at: datetime
    verdicts: list[Verdict]

    @property
    def suite_name(self) -> str:
        return f"{self.table}.user" if self.is_users else self.table

    @property
    def unmet(self) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if not verdict.passed]

    @property
    def outcome(self) -> str:
        """The worst that was found: broken, failed, warned or passed."""
        if any(verdict.broken for verdict in self.unmet):
            return "broken"
        return "failed" if any(verdict.blocking for verdict in self.unmet) else "warned" if self.unmet else "passed"


def build_data_docs(folder: DataFolder, validations: Sequence[Validation]) -> Path:
    """Write the site to `data_docs/` in the data folder, replacing the one there, and return its index page."""
    target = folder.root / DIRECTORY
    if target.exists() and not offline_pages.is_our_site(target):
        raise RideError(f"{target} was not written by `ride checks --docs`. Move it out of the way.")
    with folder.scratch(DIRECTORY) as scratch:
        site = scratch / "site"
        pages = _render(site, validations)
        offline_pages.finish_site(site, list(zip(validations, pages, strict=True)))
        if target.exists():
            shutil.move(target, scratch / "old")
        site.replace(target)
    return target / "index.html"


def _render(site: Path, validations: Sequence[Validation]) -> list[str]:
    """Have the library write a page for each validation and suite. Returns each validation's link within the site."""
    context = new_context()
    from great_expectations import ExpectationSuite, RunIdentifier
    from great_expectations.data_context.types.resource_identifiers import (
        ExpectationSuiteIdentifier,
        ValidationResultIdentifier,
    )

    backend = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(site)}
    context.add_data_docs_site(
        "ride", {"class_name": "SiteBuilder", "store_backend": backend, "show_how_to_buttons": False}
    )
    latest = {validation.suite_name: validation for validation in sorted(validations, key=lambda one: one.checked_at)}
    for name, validation in latest.items():
        context.suites.add(ExpectationSuite(name, [_expectation(verdict) for verdict in validation.verdicts]))
    keys = []
    for validation in progress(validations, "Data Docs"):
        run = RunIdentifier(validation.partition, validation.checked_at)
        keys.append(ValidationResultIdentifier(ExpectationSuiteIdentifier(validation.suite_name), run, "result"))
        context.validation_results_store.set(keys[-1], _suite_result(validation, run))
    context.build_data_docs(build_index=False)
    pages = [f"validations/{'/'.join(key.to_tuple())}.html" for key in keys]
    if missing := [page for page in pages if not (site / page).exists()]:  # the library only logs a page that fails
        raise RideError(f"Great Expectations could not render {missing[0]}.")
    return [quote(page) for page in pages]


def _suite_result(validation: Validation, run: Any) -> Any:
    import great_expectations as gx
    from great_expectations.core import ExpectationSuiteValidationResult, ExpectationValidationResult

    results = [
        ExpectationValidationResult(
            success=verdict.passed,
            expectation_config=_expectation(verdict).configuration,
            result=masked(_shown_result(verdict)),
        )
        for verdict in validation.verdicts
    ]
    passed = len(results) - len(validation.unmet)
    return ExpectationSuiteValidationResult(
        success=not validation.unmet,
        results=results,
        suite_name=validation.suite_name,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(results) - passed,
            "success_percent": 100 * passed / len(results),
        },
        meta={
            "great_expectations_version": gx.__version__,
            "run_id": run,
            "batch_spec": {"data_asset_name": validation.table},
        },
    )


def _shown_result(verdict: Verdict) -> dict[str, Any]:
    if not verdict.result:
        return {"observed_value": "met" if verdict.passed else verdict.finding}
    shown = dict(verdict.result)
    if counts := shown.get("partial_unexpected_counts"):  # the library would run the parts of a key together
        shown["partial_unexpected_counts"] = [
            one | {"value": ", ".join(map(str, one["value"]))} if isinstance(one.get("value"), list) else one
            for one in counts
        ]
    return shown


def _expectation(verdict: Verdict) -> Any:
    """The library's object for the verdict's expectation, with a description unless its own wording says more."""
    description = masked(verdict.description + " (only warns)" * (not verdict.blocking))
    fields = {"severity": "critical" if verdict.blocking else "warning", "description": description}
    kwargs = {key: value for key, value in verdict.kwargs.items() if key not in ("row_condition", "condition_parser")}
    if verdict.expectation == "expect_column_type_to_be" and not verdict.suite:
        del fields["description"]
    try:
        return parse({"type": verdict.expectation, "kwargs": masked(kwargs)}, **fields)
    except ValueError:
        return parse(_STAND_IN, **fields | {"description": description})
