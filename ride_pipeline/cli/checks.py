"""`ride checks`."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.cli.output import print_table
from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    from ride_pipeline.quality.data_docs import Validation
    from ride_pipeline.store.folder import DataFolder

_PREDICTIONS = "benchmark.predictions"
_OUTCOMES = ("passed", "warned", "failed", "broken")


@click.command()
@click.argument("tables", metavar="[TABLE]...", nargs=-1)
@click.option(
    "--docs", is_flag=True, help="Also write Great Expectations' Data Docs, to data_docs/ in the data folder."
)
def checks(tables: tuple[str, ...], docs: bool) -> None:
    """Show the stored results of the data checks, for all tables or some. Exits with 1 if one blocks."""
    from ride_pipeline.quality.data_docs import build_data_docs
    from ride_pipeline.quality.user_suites import stray_suites
    from ride_pipeline.store.registry import TABLES

    folder, known = data_folder(filled=True), [*(table.key for table in TABLES), _PREDICTIONS]
    if unknown := [name for name in tables if name not in known]:
        raise RideError(f"There is no table {unknown[0]}. There are: {', '.join(known)}.")
    found = [one for one in (*_of_tables(folder), *_of_runs(folder)) if one.table in (tables or known)]
    if not found:
        raise RideError(f"No check has run on {', '.join(tables) or 'this folder'} yet. Run `ride build`.")
    _print_summary(found)
    for warning in stray_suites(folder):
        click.echo(f"Warning: {warning}", err=True)
    if stale := sum(validation.state == "stale" for validation in found):
        click.echo(f"Warning: {stale} of these results are out of date. `ride status` says what to build.", err=True)
    if docs:
        click.echo(f"\nWrote {build_data_docs(folder, found)}. Open it in a browser.")
    if any(verdict.blocking for validation in found for verdict in validation.unmet):
        raise SystemExit(1)


def _of_tables(folder: DataFolder) -> Iterator[Validation]:
    from ride_pipeline.pipeline.status import status
    from ride_pipeline.quality.data_docs import Validation

    for part in status(folder).partitions:
        for is_users in (False, True):
            if part.checked_at and (verdicts := [one for one in part.verdicts if bool(one.suite) == is_users]):
                yield Validation(part.table, part.partition, is_users, part.state, part.checked_at, verdicts)


def _of_runs(folder: DataFolder) -> Iterator[Validation]:
    """The checks on the predictions of each model's latest run."""
    from ride_pipeline.benchmark.runs import RUNS, latest_runs
    from ride_pipeline.quality.data_docs import Validation

    for tier in sorted(path.name for path in (folder.root / RUNS).glob("[!.]*/")):
        for model, run in latest_runs(folder, tier).items():
            name = re.sub(r"[^\w-]", "_", f"{tier}-{model}")  # it becomes a directory
            yield Validation(_PREDICTIONS, name, False, "fresh", run.finished_at, run.verdicts)


def _print_summary(found: list[Validation]) -> None:
    by_suite: dict[str, list[Validation]] = defaultdict(list)
    for validation in found:
        by_suite[validation.suite_name].append(validation)
    rows = []
    for validations in by_suite.values():
        last, counts = validations[-1], Counter(validation.outcome for validation in validations)
        outcomes = ", ".join(f"{counts[outcome]} {outcome}" for outcome in _OUTCOMES if counts[outcome])
        rows.append([last.table, "yours" if last.is_users else "shipped", len(last.verdicts), outcomes])
    print_table(rows, ["table", "suite", "expectations", "partitions"])
    lines = [
        f"{'Blocks' if verdict.blocking else 'Warns'} in {validation.partition}: {verdict}"
        for validation in found
        for verdict in validation.unmet
    ]
    if lines:
        click.echo("\n" + "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines))
