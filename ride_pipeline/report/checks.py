"""The section on checks: what each expectation last said, over all partitions."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from ride_pipeline.benchmark.runs import list_runs
from ride_pipeline.pipeline.staleness import State
from ride_pipeline.pipeline.status import status
from ride_pipeline.report.blocks import Block, Listing, Section
from ride_pipeline.sources.ingest.outcome import counted
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.schema import WHOLE

_LAYERS = ("raw", "bronze", "silver", "gold", "runs")
_WORST_FIRST = ("failed", "warned", "passed")
_MOST_NAMED = 6
_MOST_WARNINGS = 20

Judged = list[tuple[str, Verdict]]  # with the partition or run that it is of


@dataclass(frozen=True)
class Check:
    description: str
    state: str
    finding: str = ""
    examples: Listing | None = None


@dataclass(frozen=True)
class CheckedTable:
    name: str
    checks: list[Check]
    behind: str  # such as "2 stale"

    @property
    def state(self) -> str:
        return min((check.state for check in self.checks), key=_WORST_FIRST.index, default="unchecked")


@dataclass(frozen=True)
class Checks(Block):
    kind = "checks"
    layers: dict[str, list[CheckedTable]]
    warnings: list[str]

    @property
    def counts(self) -> Counter[str]:
        return Counter(check.state for tables in self.layers.values() for table in tables for check in table.checks)


def read_checks(folder: DataFolder, tier: str | None) -> Checks:
    found = status(folder)
    judged: dict[str, Judged] = defaultdict(list)
    behind: dict[str, Counter[str]] = defaultdict(Counter)
    for part in found.partitions:
        if part.verdicts or not part.table.startswith("gold."):  # a tier that nobody has built is not behind
            judged[part.table] += [(part.partition, verdict) for verdict in part.verdicts]
            behind[part.table][part.state] += part.state in (State.MISSING, State.STALE)
    for run in list_runs(folder, tier) if tier else []:
        judged[f"runs.{run.model}"] += [(f"seed {run.seed}", verdict) for verdict in run.verdicts]

    layers: dict[str, list[CheckedTable]] = {layer: [] for layer in _LAYERS}
    for key, verdicts in judged.items():
        layer, _, name = key.partition(".")
        lag = ", ".join(f"{count} {state}" for state, count in (+behind[key]).items())
        layers[layer].append(CheckedTable(name, _checks(verdicts), lag))
    doubts = {line for part in found.partitions for line in part.unmet(blocking=False)}
    notes = [line for line in found.warnings if line not in doubts]
    return Checks(
        "The state of every check",
        "Open a table to see its expectations. A stale partition was checked before its inputs or code changed.",
        {layer: tables for layer, tables in layers.items() if tables},
        notes[:_MOST_WARNINGS] + ["`ride status` lists more."] * (len(notes) > _MOST_WARNINGS),
    )


def checks_section(checks: Checks) -> Section:
    counts = checks.counts
    introduction = (
        f"Each partition is checked before it is published. Of {counts.total():,} expectations, {counts['passed']:,} "
        f"are met everywhere, {counts['warned']:,} gave a warning and {counts['failed']:,} failed. After a failure, "
        "the last good data stays."
    )
    return Section("checks", "The checks", introduction, [checks])


def _checks(judged: Judged) -> list[Check]:
    unmet: dict[str, Judged] = {verdict.description: [] for _, verdict in judged}
    for where, verdict in judged:
        unmet[verdict.description] += [] if verdict.passed else [(where, verdict)]
    checks = [_unmet(text, cases) if cases else Check(text, "passed") for text, cases in unmet.items()]
    return sorted(checks, key=lambda check: _WORST_FIRST.index(check.state))


def _unmet(description: str, cases: Judged) -> Check:
    places, latest = [where for where, _ in cases if where != WHOLE], cases[-1][1]
    named = ", ".join(places[:_MOST_NAMED]) + f" and {len(places) - _MOST_NAMED} more" * (len(places) > _MOST_NAMED)
    rows = sum(verdict.failing_count for _, verdict in cases)
    return Check(
        description,
        "failed" if latest.blocking else "warned",
        f"Not met by {counted(rows, 'row')}{f' in {named}' * bool(named)}.",
        Listing("", "", pd.DataFrame(latest.failing_rows[:3])) if latest.failing_rows else None,
    )
