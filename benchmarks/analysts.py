"""Time each view, and each example in docs/analysts.md, on a made-up national year. Run nothing else beside it.

Each query runs on a new read-only connection to `ride.duckdb`, and its rows are fetched. A view that summarizes is
read whole. One with a row for each trip, visit or event is counted, previewed, and read for one day.
It exits with 1 if a query takes longer than the limit.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import duckdb
from tabulate import tabulate

from ride_pipeline.demo.railway import write_national_railway
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import VIEWS
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS

GUIDE = Path(__file__).resolve().parents[1] / "docs/analysts.md"
LIMIT_SEC = 2.0
FIRST_DAY = date(2025, 1, 1)


def build(folder: DataFolder, days: int) -> None:
    """Make up the traffic, ingest it and build silver, as a user would."""
    folder.root.mkdir(parents=True, exist_ok=True)
    folder.settings_file.write_text("made_up = true\n")
    ride: list[str | Path] = [Path(sys.executable).with_name("ride"), "--data", folder.root]
    with tempfile.TemporaryDirectory() as traffic:
        print("Making traffic", file=sys.stderr)
        write_national_railway(Path(traffic), FIRST_DAY, FIRST_DAY + timedelta(days=days - 1))
        subprocess.run([*ride, "ingest", traffic], check=True, stdout=sys.stderr)
    subprocess.run([*ride, "build"], check=True, stdout=sys.stderr)


def queries(db: duckdb.DuckDBPyConnection) -> dict[str, str]:
    """List the queries by name. The examples' train and stations are the demo's, so this railway's take their place."""
    ((day, *names),) = db.sql(
        "select service_date, origin, destination, train_id, relation from trips "
        "where service_date = (select median(service_date)::date from trips) order by visits desc, train_id limit 1"
    ).fetchall()
    ours = dict(zip(("Zilthaven", "Oostermeule", "107", "IC 01"), names, strict=True))
    found = {}
    for view in (TRIPS, STOP_VISITS, *VIEWS):
        if "train_id" in view.names:
            found[f"{view.name}: count"] = f"select count(*) from {view.key}"
            found[f"{view.name}: 200 rows"] = f"from {view.key} limit 200"
            found[f"{view.name}: one day"] = f"from {view.key} where service_date = '{day}'"
        else:
            found[view.name] = f"from {view.key}"
    texts = re.split(r"```sql\n(.*?)```", GUIDE.read_text("utf-8"), flags=re.DOTALL)
    for number, (before, query) in enumerate(zip(texts[:-1:2], texts[1::2], strict=True), start=1):
        title = re.split(r"[.:\n]", before.strip().split("\n\n")[-1])[0]
        found[f"example {number}: {title}"] = re.sub(
            r"'([^']*)'", lambda text: f"'{ours.get(text[1], text[1])}'", query
        )
    return found


def measure(folder: DataFolder, query: str) -> tuple[float, float, int]:
    """Return the wall seconds, the CPU seconds and the number of rows."""
    wall, cpu = time.perf_counter(), time.process_time()
    with duckdb.connect(folder.catalog, read_only=True) as db:
        db.execute("set enable_progress_bar = false").fetchall()
        rows = len(db.sql(query).to_arrow_table())
    return time.perf_counter() - wall, time.process_time() - cpu, rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder to keep the year in; one that is built is timed as it is")
    parser.add_argument("--days", type=int, default=365, help="of traffic (default: 365)")
    parser.add_argument("--repeats", type=int, default=3, help="of each query, whose median counts (default: 3)")
    options = parser.parse_args()
    if min(options.days, options.repeats) < 1:
        parser.error("--days and --repeats must be at least 1")
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(options.data or scratch)
        if not folder.partitions(TRIPS):
            if folder.root.exists() and any(folder.root.iterdir()):
                parser.error(f"{folder.root} is neither empty nor built")
            build(folder, options.days)
        with duckdb.connect(folder.catalog, read_only=True) as db:
            named = queries(db)
            ((visits, days),) = db.sql("select sum(visits), count(distinct service_date) from trips").fetchall()
        results = {}
        for name, query in named.items():
            runs = [measure(folder, query) for _ in range(options.repeats)]
            results[name] = [statistics.median(values) for values in zip(*runs, strict=True)]
    rows = [(name, wall, cpu, int(count)) for name, (wall, cpu, count) in results.items()]
    print(tabulate(rows, ["query", "wall s", "CPU s", "rows"], "pipe", floatfmt=".2f"))
    print(f"\n{visits:,} stop visits on {days} days, on {os.cpu_count()} cores.")
    if slow := [name for name, wall, *_ in rows if wall > LIMIT_SEC]:
        sys.exit(f"Over {LIMIT_SEC:g} s: {', '.join(slow)}")


if __name__ == "__main__":
    main()
