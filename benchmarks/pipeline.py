"""Time and peak memory of each stage, on made-up national traffic or your own files. Run nothing else beside it.

Whole commands are timed from an empty data folder, with all checks on. Machines differ, so each time is also
given in floors: the time DuckDB takes to copy one month's CSV to Parquet, all columns as text.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, timedelta
from itertools import count
from pathlib import Path

import psutil
from tabulate import tabulate

ROOT = Path(__file__).resolve().parents[1]
RIDE = Path(sys.executable).with_name("ride")
NETWORK = ("operationele-punten-van-het-netwerk.csv", "lijnsecties.csv")
FLOOR = """
import duckdb, sys, time
start = time.perf_counter()
duckdb.read_csv(sys.argv[1], all_varchar=True).write_parquet(sys.argv[2])
print(time.perf_counter() - start)
"""
MAKE = """
import sys
from datetime import date
from pathlib import Path
from ride_pipeline.demo.railway import write_national_railway
write_national_railway(Path(sys.argv[3]), *map(date.fromisoformat, sys.argv[1:3]))
"""


def measure(*command: str | Path, shown: bool = False) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak resident memory in GB, of the process and its children together."""
    start, together = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=sys.stderr if shown else output, stderr=subprocess.STDOUT)
        watched = psutil.Process(process.pid)
        for tick in count():
            ended, status, usage = os.wait4(process.pid, os.WNOHANG)
            if ended:
                break
            if tick % 20 == 0:
                with suppress(psutil.Error):
                    together = max(together, sum(p.memory_info().rss for p in [watched, *watched.children()]))
            time.sleep(0.01)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    peak = max(together, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e9


def first_month(inputs: list[Path]) -> Path:
    """The CSV file that the floor is timed on: the first by name of those at least half as large as the largest."""
    files = [file for path in inputs for file in (path.rglob("*") if path.is_dir() else [path])]
    sizes = {file: file.stat().st_size for file in files if ".csv" in file.name.lower() and file.name not in NETWORK}
    if not sizes:
        sys.exit("The floor needs a month as a CSV file, and there is none.")
    return min(file for file, size in sizes.items() if 2 * size >= max(sizes.values()))


def floor(csv: Path, scratch: Path) -> float:
    command = [sys.executable, "-c", FLOOR, csv, scratch / "floor.parquet"]
    return float(subprocess.check_output(command).split()[-1])


def gigabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e9


def periods(start: date, months: int) -> tuple[date, str]:
    """The last day of traffic, and the settings of a tier that covers it all."""

    def first_of(later: int) -> date:
        years, month = divmod(start.month - 1 + later, 12)
        return date(start.year + years, month + 1, 1)

    day, end = timedelta(days=1), first_of(months)
    test = first_of(months - months // 5) if months >= 5 else end - 7 * day
    snapshots = 1400 if months == 1 else min(5000 * months, 50_000)
    return end - day, (
        f"[tiers.measure]\ntrain = [{start}, {test - day}]\ntest = [{test}, {end - day}]\n"
        f"train_snapshots = {snapshots}\ntest_snapshots = {snapshots // 5}\n"
    )


def made_up_files(traffic: Path, options: argparse.Namespace, last_day: date) -> list[Path]:
    """Make up the traffic, unless the folder has it from an earlier run, and return the paths to ingest."""
    months = len([path for path in traffic.glob("*.csv") if path.name not in NETWORK])
    if months not in (0, options.months):
        sys.exit(f"{traffic} holds {months} months, not {options.months}. Name another folder.")
    if not months:
        print("Making traffic", file=sys.stderr)
        maker = [options.shared / "tools/make_traffic.py"] if options.shared else ["-c", MAKE]
        subprocess.run([sys.executable, *maker, str(options.start), str(last_day), traffic], check=True)
    if (traffic / NETWORK[0]).exists():
        return [traffic]
    return [traffic, *((options.shared or ROOT.parent / "shared") / "sample/raw" / name for name in NETWORK)]


def stages(months: int, inputs: list[Path], export: Path, apart: bool) -> dict[str, list[str | Path]]:
    found: dict[str, list[str | Path]] = {"ingest": ["ingest", *inputs]}
    if apart or months > 1:
        found["build"] = ["build"]
    found["build --tier"] = ["build", "--tier", "measure"]
    if months == 1:  # ten months would expand to 75 GB
        found["export --tier"] = ["export", export, "--tier", "measure"]
    return found


def month(text: str) -> date:
    return date.fromisoformat(f"{text}-01")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=1, help="how many; 10 or more build a tier of the standard size")
    parser.add_argument("--start", type=month, default="2025-01", help="the first month (default: 2025-01)")
    parser.add_argument("--apart", action="store_true", help="time silver apart from gold, as for several months")
    parser.add_argument("--traffic", type=Path, help="a folder in which to keep the made-up traffic between runs")
    parser.add_argument(
        "--files", type=Path, nargs="+", help="time these instead: monthly CSV files, a network and weather, or folders"
    )
    parser.add_argument(
        "--shared",
        type=Path,
        help="a folder with another generator, tools/make_traffic.py, and sample/raw, its network",
    )
    options = parser.parse_args()
    if options.months < 1:
        parser.error("--months must be at least 1")
    if options.files and (options.traffic or options.shared):
        parser.error("--files goes with neither --traffic nor --shared")
    for path in options.files or ([options.shared / "tools/make_traffic.py"] if options.shared else []):
        if not path.exists():
            parser.error(f"{path} is absent")
    return options


def main() -> None:
    options = parse_options()
    last_day, tier = periods(options.start, options.months)
    with tempfile.TemporaryDirectory() as name:
        scratch, data = Path(name), Path(name, "data")
        inputs = options.files or made_up_files(options.traffic or scratch / "traffic", options, last_day)
        csv = first_month(inputs)
        data.mkdir()
        (data / "ride.toml").write_text(f"made_up = true\n{tier}")  # which also turns downloads off

        floors, results = [floor(csv, scratch), floor(csv, scratch)], {}
        for stage, arguments in stages(options.months, inputs, scratch / "out", options.apart).items():
            print(f"Timing {stage}", file=sys.stderr)
            results[stage] = measure(RIDE, "--data", data, *arguments)
        walls, cpus, peaks = zip(*results.values(), strict=True)
        results["together"] = sum(walls), sum(cpus), max(peaks)
        results["--help"] = measure(RIDE, "--help")
        results['sql "select 1"'] = measure(RIDE, "--data", data, "sql", "select 1")
        unit = statistics.median([*floors, floor(csv, scratch)])

        rows = [(stage, wall, wall / unit, cpu, peak) for stage, (wall, cpu, peak) in results.items()]
        print(tabulate(rows, ["ride", "wall s", "floors", "CPU s", "peak GB"], "pipe", floatfmt=".2f"))
        print(f"\nThe floor is {unit:.2f} s for {csv.stat().st_size / 1e6:.0f} MB, on {os.cpu_count()} cores.", end=" ")
        print(f"Gold takes {gigabytes(data / 'gold'):.2f} GB of disk, and the data folder {gigabytes(data):.2f} GB.")


if __name__ == "__main__":
    main()
