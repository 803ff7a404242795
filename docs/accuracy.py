"""Writes accuracy.md from the files in results/, and records a data folder's results in one of them.

python docs/accuracy.py
python docs/accuracy.py record NAME --data DIR --tier T --about TEXT --release COMMIT --machine TEXT
"""

import json
from collections.abc import Iterator
from pathlib import Path

import click
import pandas as pd
from pydantic import BaseModel
from tabulate import tabulate

from ride_pipeline import RideError, Standing
from ride_pipeline.benchmark.ablation import read_ablation
from ride_pipeline.benchmark.bootstrap import gap_interval
from ride_pipeline.benchmark.leaderboard import caveats_of, leaderboard
from ride_pipeline.benchmark.scores import HORIZONS
from ride_pipeline.benchmark.settings import as_options
from ride_pipeline.gold.tier.reader import BuiltTier, Summary
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.studies.registry import STUDIES
from ride_pipeline.studies.results import read_study

DOCS = Path(__file__).parent
Cell = str | int | float | None

INTRODUCTION = """\
<!-- Written by docs/accuracy.py from docs/results/. Change those, and run `make docs`. -->

# Accuracy

Every accuracy figure that the project has measured, with its data and method. Errors are in seconds unless a column
says otherwise. [The benchmark](benchmark.md#scores) defines the scores, and [hindsight](hindsight.md) says why live
use will do somewhat worse. Figures on different data cannot be compared. Every run passed the leak check, unless a
column says otherwise.
"""

RECORDING = """\
## Recording results

This takes a tier's leaderboard, ablation and studies into `docs/results/NAME.json`, and writes this page again:

```sh install
python docs/accuracy.py record NAME --data DIR --tier T --about "What the data is, and whose" \\
    --release COMMIT --machine "2 cores, no GPU"
```

It replaces the measurements that the folder has, and keeps the others. Stale results are left out. Add `caveats` in
that file; they stay.
"""


class Measurement(BaseModel, extra="forbid"):
    method: str  # the command, or how else it was measured
    release: str  # the commit whose code was measured
    machine: str
    tables: dict[str, list[dict[str, Cell]]]  # rows, by title
    notes: list[str] = []


class Results(BaseModel, extra="forbid"):
    """All that was measured on one tier of one railway."""

    about: str  # the data, and its credit
    tier: str  # its periods and snapshots, in words
    fingerprint: str | None = None
    caveats: list[str] = []
    measurements: dict[str, Measurement] = {}  # by title


def page(docs: Path) -> str:
    """The text of accuracy.md."""
    parts = [INTRODUCTION]
    for file in sorted(docs.glob("results/*.json")):
        results = Results.model_validate_json(file.read_bytes())
        parts += [f"## {file.stem.capitalize()}", results.about, results.tier]
        parts.append("\n".join(f"- {caveat}" for caveat in results.caveats))
        for title, found in results.measurements.items():
            parts += [f"### {title}", f"{found.method} Measured at commit {found.release}, on {found.machine}."]
            for caption, rows in found.tables.items():
                parts += [caption, _markdown(rows)]
            parts += found.notes
    return "\n\n".join(part.strip() for part in [*parts, RECORDING] if part) + "\n"


def _markdown(rows: list[dict[str, Cell]]) -> str:
    """A table in which each column of numbers has the decimals of its longest one."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        places = max(len(str(cell).partition(".")[2]) if isinstance(cell, float) else 0 for cell in cells)
        if any(cell is not None for cell in cells):
            columns[name] = [
                cell.replace("|", "\\|") if isinstance(cell, str) else "" if cell is None else f"{cell:,.{places}f}"
                for cell in cells
            ]
    align = ["left" if any(isinstance(row.get(name), str) for row in rows) else "right" for name in columns]
    return tabulate(columns, "keys", "pipe", disable_numparse=True, colalign=align)


def record(file: Path, tier: BuiltTier, about: str | None, release: str, machine: str) -> None:
    """Put the tier's current results into the file, beside those of its measurements that the tier lacks."""
    summary = tier.artifacts.summary
    if file.exists():
        results = Results.model_validate_json(file.read_bytes())
        if results.tier != _describe(summary) or results.fingerprint not in (None, summary.fingerprint):
            raise RideError(f"{file} has results of another tier, or of another version. Delete it, or choose a name.")
    elif about:
        results = Results(about=about, tier=_describe(summary))
    else:
        raise RideError("Say what the data is, and whose, with --about.")
    found = {
        title: Measurement(method=method, release=release, machine=machine, tables=tables, notes=notes)
        for title, method, tables, notes in _measurements(tier.folder, tier.name)
    }
    if not found:
        raise RideError(f"Tier {tier.name} has no current results. Run `ride train` or `ride study`.")
    results.about, results.fingerprint = about or results.about, summary.fingerprint
    results.measurements |= found
    file.parent.mkdir(exist_ok=True)
    file.write_text(results.model_dump_json(indent=1) + "\n", encoding="utf-8")


def _describe(tier: Summary) -> str:
    return (
        f"The tier has {tier.train_snapshots:,} training snapshots from {tier.train_first_day} to "
        f"{tier.train_last_day}, and {tier.test_snapshots:,} test snapshots from {tier.test_first_day} to "
        f"{tier.test_last_day}, drawn with seed {tier.seed}." + "".join(f" **It has {c}.**" for c in tier.caveats)
    )


def _measurements(folder: DataFolder, tier: str) -> Iterator[tuple[str, str, dict[str, list[dict]], list[str]]]:
    """The title, method, tables and notes of each current result."""
    if standings := [found for found in leaderboard(folder, tier) if not (found.stale or found.earlier_code)]:
        method = f"`ride train MODEL`, scored on the {standings[0].targets:,} targets of the test split."
        tables = {"": [_scores(found, standings) for found in standings]}
        if intervals := [_interval(found) for found in standings if found.interval]:
            tables["The 80% intervals:"] = intervals
        yield "Models", method, tables, caveats_of(standings)
        ours = [found for found in standings if found.model == "flagship" and found.rank]
        if ours and (theirs := [found for found in standings if found.inputs == "paper" and found.rank]):
            method = "Against the best of the RIDE paper's models, overall and by the minutes until the event."
            yield "The flagship's lead", method, {"": _leads(ours[0], theirs)}, []
    if (ablation := read_ablation(folder, tier)) and not ablation.stale:
        method = f"`ride ablate --seeds {','.join(map(str, ablation.seeds))}{as_options(ablation.changed)}`."
        rows = [
            {"Without": row.without or "(all features)", "MAE": round(row.mae, 2), "Change": round(row.mae_change, 2)}
            for row in ablation.rows
        ]
        yield "What the MLP's features are worth", method, {"": rows}, []
    for name in STUDIES:
        if (study := read_study(folder, name, tier)) and not study.stale:
            tables = {f"{title}:": _rows(table) for title, table in study.findings.tables.items() if len(table)}
            yield f"The study `{name}`", f"`ride study {name}{as_options(study.changed)}`.", tables, study.notes


def _scores(found: Standing, among: list[Standing]) -> dict[str, Cell]:
    return {
        "Rank": found.place_among(among),
        "Model": f"`{found.label}`",
        "Inputs": found.inputs,
        "Seeds": len(found.seeds) if any(len(other.seeds) > 1 for other in among) else None,
        "MAE": round(found.mae, 2),
        "95% interval": _span(found.mae_interval),
        "Gap to the best": _span(found.gap_interval),
        "±": found.mae_std and round(found.mae_std, 2),
        "RMSE": round(found.rmse, 2),
        "MAE under way": found.under_way.mae and round(found.under_way.mae, 1),
        "MAE not started": found.not_started.mae and round(found.not_started.mae, 1),
        "Fallback, %": found.fallback_share and round(100 * found.fallback_share, 1),
        "Leak check": found.leak_check if any(other.leak_check != "passed" for other in among) else None,
        "CPU s": round(found.cpu_seconds),
    }


def _span(interval: tuple[float, float] | None) -> str | None:
    return interval and "{:.1f} to {:.1f}".format(*interval)


def _leads(ours: Standing, theirs: list[Standing]) -> list[dict[str, Cell]]:
    rows = []
    for place, horizon in [(None, "all"), *enumerate(HORIZONS)]:
        mae = [(found if place is None else found.by_horizon[horizon]).mae for found in (ours, *theirs)]
        if None not in mae:
            best = theirs[mae[1:].index(lowest := min(mae[1:]))]
            rows.append(
                {
                    "Minutes": horizon.replace(":", " to "),
                    "MAE": round(mae[0], 1),
                    "Best of the paper's": f"`{best.model}`",
                    "Its MAE": round(lowest, 1),
                    "Lead, %": round(100 * (1 - mae[0] / lowest), 1),
                    "Lead in s, 95% interval": _span(gap_interval(best.daily, ours.daily, place)),
                    "Covered, %": round(
                        100 * ours.interval.coverage_by_horizon.get(horizon, ours.interval.coverage), 1
                    ),
                }
            )
    return rows


def _interval(found: Standing) -> dict[str, Cell]:
    return {
        "Model": f"`{found.label}`",
        "Covered, %": round(100 * found.interval.coverage, 1),
        "Width": round(found.interval.width),
        "Pinball": round(found.interval.pinball, 2),
    }


def _rows(table: pd.DataFrame) -> list[dict[str, Cell]]:
    return json.loads(table.to_json(orient="records", date_format="iso", double_precision=3))


@click.group(invoke_without_command=True, help=__doc__)
@click.option("--docs", type=Path, default=DOCS, help="The folder with results/ and accuracy.md.")
@click.pass_context
def main(context: click.Context, docs: Path) -> None:
    context.obj = docs


@main.result_callback()
def write_page(_: None, docs: Path) -> None:
    (docs / "accuracy.md").write_text(page(docs), encoding="utf-8")


@main.command("record")
@click.argument("name")
@click.option("--data", type=Path, help="The data folder. Default: RIDE_DATA, or else ./data.")
@click.option("--tier", required=True)
@click.option("--about", help="What the data is, and whose. Needed the first time.")
@click.option("--release", required=True, help="The commit whose code made the results.")
@click.option("--machine", required=True, help="The hardware that it ran on.")
@click.pass_obj
def record_command(
    docs: Path, name: str, data: Path | None, tier: str, about: str | None, release: str, machine: str
) -> None:
    """Take a tier's results into results/NAME.json."""
    try:
        record(docs / "results" / f"{name}.json", BuiltTier(DataFolder(data), tier), about, release, machine)
    except RideError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
