"""The section on checks: the latest result of each expectation, over all partitions."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from ride_pipeline.benchmark.runs import list_runs
from ride_pipeline.pipeline.staleness import State
from ride_pipeline.pipeline.status import status
from ride_pipeline.report.blocks import Block, DataTable, Section
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.schema import WHOLE

_LAYERS = ("raw", "bronze", "silver", "gold", "runs")
_WORST_FIRST = ("failed", "warned", "passed")
_MAX_NAMED = 6
_MAX_WARNINGS = 20

Verdicts = list[tuple[str, Verdict]]  # with the partition or run that it is of


@dataclass(frozen=True)
class Check:
    description: str
    state: str
    finding: str = ""
    examples: DataTable | None = None


@dataclass(frozen=True)
class CheckedTable:
    name: str
    checks: list[Check]
    outdated: str  # such as "2 stale"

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
    by_table: dict[str, Verdicts] = defaultdict(list)
    outdated: dict[str, Counter[str]] = defaultdict(Counter)
    for part in found.partitions:
        if part.verdicts or not part.table.startswith("gold."):  # a tier that nobody has built is not outdated
            by_table[part.table] += [(part.partition, verdict) for verdict in part.verdicts]
            outdated[part.table][part.state] += part.state in (State.MISSING, State.STALE)
    for run in list_runs(folder, tier) if tier else []:
        by_table[f"runs.{run.model}"] += [(f"seed {run.seed}", verdict) for verdict in run.verdicts]

    layers: dict[str, list[CheckedTable]] = {layer: [] for layer in _LAYERS}
    for key, verdicts in by_table.items():
        layer, _, name = key.partition(".")
        lag = ", ".join(f"{count} {state}" for state, count in (+outdated[key]).items())
        layers[layer].append(CheckedTable(name, _checks(verdicts), lag))
    check_warnings = {line for part in found.partitions for line in part.unmet(blocking=False)}
    notes = [line for line in found.warnings if line not in check_warnings]
    return Checks(
        "The state of every check",
        "Open a table to see its expectations. A stale partition was checked before its inputs or code changed.",
        {layer: tables for layer, tables in layers.items() if tables},
        notes[:_MAX_WARNINGS] + ["`ride status` lists more."] * (len(notes) > _MAX_WARNINGS),
        width="full",
    )


def checks_section(checks: Checks) -> Section:
    counts = checks.counts
    introduction = (
        f"Each partition is checked before it is published. Of {counts.total():,} expectations, {counts['passed']:,} "
        f"are met everywhere, {counts['warned']:,} gave a warning and {counts['failed']:,} failed. After a failure, "
        "the last good data stays."
    )
    return Section("checks", "The checks", introduction, [checks])


def _checks(verdicts: Verdicts) -> list[Check]:
    unmet: dict[str, Verdicts] = {verdict.description: [] for _, verdict in verdicts}
    for where, verdict in verdicts:
        unmet[verdict.description] += [] if verdict.passed else [(where, verdict)]
    checks = [_unmet(text, cases) if cases else Check(text, "passed") for text, cases in unmet.items()]
    return sorted(checks, key=lambda check: _WORST_FIRST.index(check.state))


def _unmet(description: str, cases: Verdicts) -> Check:
    places, latest = [where for where, _ in cases if where != WHOLE], cases[-1][1]
    where = f" in {first_few(places, _MAX_NAMED)}" * bool(places)
    rows = sum(verdict.failing_count for _, verdict in cases)
    return Check(
        description,
        "failed" if any(verdict.blocking for _, verdict in cases) else "warned",
        f"Not met by {counted(rows, 'row')}{where}." if rows else f"It {latest.finding}{where}.",
        DataTable("", "", pd.DataFrame(latest.failing_rows[:3])) if latest.failing_rows else None,
    )
