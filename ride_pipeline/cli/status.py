"""`ride status`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import data_folder, json_option
from ride_pipeline.cli.output import print_json, print_table

if TYPE_CHECKING:
    from ride_pipeline.pipeline.status import Partition


@click.command()
@json_option
def status(as_json: bool) -> None:
    """What is there, what is stale, what has failed and what to run next.

    It exits with 1 when data is late, or while a blocking check, a download or a step has failed.
    """
    from ride_pipeline.pipeline.status import status

    found = status(data_folder())
    if as_json:
        print_json(found.summary())
    else:
        click.echo(f"{found.folder}{' (made-up data)' * found.made_up}\n")
        tables = sorted((p for p in found.partitions if not p.table.startswith("gold.")), key=_by_layer)
        if tables:
            rows = (_table_row(name, list(parts)) for name, parts in groupby(tables, key=lambda p: p.table))
            print_table(rows, ["table", "months", "rows", "state"])
        else:
            click.echo("There is no data yet.")
        sections: dict[str, Sequence[object]] = {
            "Sources": found.freshness if found.raw_files else [],
            "Tiers": [f"{name}: {state}" for name, state in found.tiers.items()],
            "Stale models": [f"{m.model} on {m.tier}: {m.stale_reasons[0]}" for m in found.models if m.stale],
            "Warnings": found.warnings,
            "Failures": found.failures,
            "Next": found.next,
        }
        for title, lines in sections.items():
            if lines:
                click.echo("\n  ".join([f"\n{title}", *map(str, lines)]))
    if not found.healthy:
        raise SystemExit(1)


def _by_layer(partition: Partition) -> tuple[int, str]:
    return ["raw", "bronze", "silver"].index(partition.table.partition(".")[0]), partition.table


def _table_row(name: str, partitions: list[Partition]) -> tuple[str, str, int, str]:
    keys = [p.partition for p in partitions if p.partition != "all"]
    months = f"{keys[0]} to {keys[-1]} ({len(keys)})" if len(keys) > 1 else "".join(keys)
    states = Counter(p.state for p in partitions)
    state = ", ".join(f"{count} {state}" if len(states) > 1 else state for state, count in states.items())
    return name, months, sum(p.rows or 0 for p in partitions), state
