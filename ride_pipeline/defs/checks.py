"""A table's suites as two asset checks: the expectations that block, and those that only warn."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from ride_pipeline.defs.metadata import as_table
from ride_pipeline.quality.suites import is_blocking
from ride_pipeline.store.manifests import Verdict

BLOCKING, WARNING = "expectations", "plausibility"

# Partitioned checks are a preview, and Dagster's version is pinned for them.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)


def check_specs(
    key: dg.AssetKey, expectations: Sequence[dict[str, Any]], partitions: dg.PartitionsDefinition | None
) -> Iterator[dg.AssetCheckSpec]:
    for blocking, name in ((True, BLOCKING), (False, WARNING)):
        if lines := {f"- {found['description']}": None for found in expectations if is_blocking(found) == blocking}:
            yield dg.AssetCheckSpec(
                name, asset=key, description="\n".join(lines), blocking=blocking, partitions_def=partitions
            )


def check_results(
    context: dg.AssetExecutionContext, key: dg.AssetKey, verdicts: Sequence[Verdict]
) -> Iterator[dg.AssetCheckResult]:
    """Report verdicts, a user's among them. Where an asset has no check that warns, the other one shows warnings."""
    names = {check.name for check in context.selected_asset_check_keys if check.asset_key == key}
    for name in sorted(names & {BLOCKING, WARNING}):
        judged = [verdict for verdict in verdicts if WARNING not in names or verdict.blocking == (name == BLOCKING)]
        failed = [verdict for verdict in judged if not verdict.passed]
        blocks = any(verdict.blocking for verdict in failed or judged)
        yield dg.AssetCheckResult(
            passed=not failed,
            asset_key=key,
            check_name=name,
            severity=dg.AssetCheckSeverity.ERROR if blocks else dg.AssetCheckSeverity.WARN,
            description=f"{len(failed)} of {len(judged)} expectations are not met." if failed else None,
            metadata={"expectations judged": len(judged)}
            | {
                f"{verdict.description} ({verdict.expectation} {verdict.finding})": as_table(verdict.failing_rows)
                for verdict in failed
            },
        )
