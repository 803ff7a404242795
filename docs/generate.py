"""Writes tables.md and commands.md from the code. Run `make docs`; a test checks that they are current."""

import inspect
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
from pydantic import BaseModel

from ride_pipeline.cli.main import ride
from ride_pipeline.config import PAPER_TIERS, Alerts, Live, Quota, Railway, Settings, Sources, Tier
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.store.schema import By, View

GENERATED = "<!-- Written by docs/generate.py. Change the code, and run `make docs`. -->"


def tables() -> Iterator[str]:
    yield "# Tables"
    yield (
        "Each is a view in `ride.duckdb`. Each stored one is also a Dagster asset, with its files in "
        "`LAYER/NAME/PARTITION.parquet` and its checks in `expectations/LAYER/NAME.json`. The views of gold have one "
        "more column, `tier`. Times are clock times in the railway's time zone."
    )
    for layer in dict.fromkeys(table.layer for table in TABLES):
        yield f"## {layer.capitalize()}"
        for table in (table for table in (*TABLES, *VIEWS) if table.layer == layer):
            stored = "" if table.by == By.NOTHING else f" One partition per {table.by}."
            yield f"### {table.key}"
            yield table.description + (" Not stored." if isinstance(table, View) else stored)
            # Of columns numbered from 1 to 15, the first stands for all.
            columns = [c for c in table.columns if not c.name.rpartition("_")[2].isdigit() or c.name.endswith("_1")]
            rows = ((f"`{c.name}`{' to `_15`' * c.name.endswith('_1')}", c.type, c.description) for c in columns)
            yield _table(["Column", "Type", "Holds"], rows)


def commands() -> Iterator[str]:
    yield "# Commands and settings"
    yield (
        "`ride [--data DIR] COMMAND`. The data folder is `--data`, else the variable `RIDE_DATA`, else `./data`. "
        "Results go to standard output, and progress to standard error. A mistake gives a line or two and exit "
        "status 1, or 2 for a mistake in the command itself."
    )
    yield "## Commands"
    for name, command in ride.commands.items():
        context = click.Context(command, info_name=f"ride {name}", help_option_names=[])
        pieces = [piece for piece in command.collect_usage_pieces(context) if piece != "[OPTIONS]"]
        yield f"### `{' '.join(['ride', name, *pieces])}`"
        yield "\n\n".join(filter(None, [inspect.cleandoc(command.help or ""), command.epilog]))
        if records := [
            option.get_help_record(context) for option in command.params if isinstance(option, click.Option)
        ]:
            yield _table(["Option", "Does"], ((f"`{flags}`", text) for flags, text in filter(None, records)))
    yield "## Settings"
    yield "`ride.toml` in the data folder is optional. A model's own settings are changed with `--set`."
    sections = {
        "": Settings,
        "railway.": Railway,
        "tiers.NAME.": Tier,
        "live.": Live,
        "sources.": Sources,
        "sources.open_meteo_quota.": Quota,
        "alerts.": Alerts,
    }
    yield _table(["Key", "Default", "Means"], (row for item in sections.items() for row in _settings(*item)))
    yield "Two tiers are built in, the RIDE paper's:"
    yield _table(["Tier", "Training", "Test", "Snapshots"], (_tier(*item) for item in PAPER_TIERS.items()))


def _tier(name: str, tier: Tier) -> list[str]:
    periods = [f"{first} to {last}" for first, last in (tier.train, tier.test)]
    return [f"`{name}`", *periods, f"{tier.train_snapshots:,} and {tier.test_snapshots:,}"]


def _settings(prefix: str, section: type[BaseModel]) -> Iterator[tuple[str, str, str]]:
    for name, field in section.model_fields.items():
        if field.description:
            default = "required" if field.is_required() else f"`{json.dumps(field.default)}`".replace("`null`", "none")
            yield f"`{prefix}{name}`", default, field.description


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


PAGES = {Path(__file__).with_name(f"{page.__name__}.md"): page for page in (tables, commands)}


def text_of(path: Path) -> str:
    return "\n\n".join([GENERATED, *PAGES[path]()]) + "\n"


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(text_of(path), encoding="utf-8")
