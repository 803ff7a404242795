"""A suite as two asset checks: the expectations that block, and those that only warn."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from ride_pipeline.defs.metadata import as_table
from ride_pipeline.quality.suites import is_blocking
from ride_pipeline.store.manifests import Verdict

_NAMES = {True: "expectations", False: "plausibility"}

warnings.filterwarnings(
    "ignore", category=dg.PreviewWarning
)  # partitioned checks; Dagster's version is pinned for them


def check_specs(
    key: dg.AssetKey, expectations: Sequence[dict[str, Any]], partitions: dg.PartitionsDefinition | None
) -> Iterator[dg.AssetCheckSpec]:
    for blocking, name in _NAMES.items():
        if lines := [f"- {found['description']}" for found in expectations if is_blocking(found) == blocking]:
            yield dg.AssetCheckSpec(
                name, asset=key, description="\n".join(lines), blocking=blocking, partitions_def=partitions
            )


def check_results(
    context: dg.AssetExecutionContext, key: dg.AssetKey, verdicts: Sequence[Verdict]
) -> Iterator[dg.AssetCheckResult]:
    for blocking, name in _NAMES.items():
        if dg.AssetCheckKey(key, name) not in context.selected_asset_check_keys:
            continue
        judged = [verdict for verdict in verdicts if verdict.blocking == blocking]
        failed = [verdict for verdict in judged if not verdict.passed]
        yield dg.AssetCheckResult(
            passed=not failed,
            asset_key=key,
            check_name=name,
            severity=dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
            description="; ".join(f"Not met: {verdict.description}" for verdict in failed) or None,
            metadata={"expectations judged": len(judged)}
            | {
                f"{verdict.description} ({verdict.expectation}; {verdict.failing_count:,} rows)": as_table(
                    verdict.failing_rows
                )
                for verdict in failed
            },
        )
