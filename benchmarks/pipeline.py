"""Time and peak memory of each stage, on made-up national traffic. Run nothing else beside it.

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
from itertools import count
from pathlib import Path

import psutil
from tabulate import tabulate

SHARED = Path(__file__).resolve().parents[2] / "shared"
RIDE = Path(sys.executable).with_name("ride")
NETWORK = ("operationele-punten-van-het-netwerk.csv", "lijnsecties.csv")
FLOOR = """
import duckdb, sys, time
start = time.perf_counter()
duckdb.read_csv(sys.argv[1], all_varchar=True).write_parquet(sys.argv[2])
print(time.perf_counter() - start)
"""

# By number of months: the last day of traffic, and the tier.
SIZES = {
    1: ("2025-01-31", "train = [2025-01-01, 2025-01-24]\ntest = [2025-01-25, 2025-01-31]", 1400, 280),
    10: ("2025-10-31", "train = [2025-01-01, 2025-08-31]\ntest = [2025-09-01, 2025-10-31]", 50_000, 10_000),
}


def measure(*command: str | Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak resident memory in GB, of the process and its children together."""
    start, together = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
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


def floor(traffic: Path, scratch: Path) -> float:
    command = [sys.executable, "-c", FLOOR, min(traffic.glob("*.csv")), scratch / "floor.parquet"]
    return float(subprocess.check_output(command).split()[-1])


def gigabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e9


def stages(months: int, traffic: Path, shared: Path, export: Path, apart: bool) -> dict[str, list[str | Path]]:
    found: dict[str, list[str | Path]] = {"ingest": ["ingest", traffic, *(shared / "sample/raw" / n for n in NETWORK)]}
    if apart or months > 1:
        found["build"] = ["build"]
    found["build --tier"] = ["build", "--tier", "measure"]
    if months == 1:  # ten months would expand to 75 GB
        found["export --tier"] = ["export", export, "--tier", "measure"]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, choices=SIZES, default=1, help="10 builds a tier of the standard size")
    parser.add_argument("--apart", action="store_true", help="time silver apart from gold, as is done for ten months")
    parser.add_argument("--traffic", type=Path, help="a folder in which to keep the traffic between runs")
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder with tools/ and sample/")
    options = parser.parse_args()
    last_day, periods, train, test = SIZES[options.months]
    if not (maker := options.shared / "tools/make_traffic.py").exists():
        sys.exit(f"{maker} is absent. Name its folder with --shared.")

    with tempfile.TemporaryDirectory() as name:
        scratch, data = Path(name), Path(name, "data")
        traffic = options.traffic or scratch / "traffic"
        if len(list(traffic.glob("*.csv"))) != options.months:
            print("Making traffic", file=sys.stderr)
            subprocess.run([sys.executable, maker, "2025-01-01", last_day, traffic], check=True)
        data.mkdir()
        tier = f"[tiers.measure]\n{periods}\ntrain_snapshots = {train}\ntest_snapshots = {test}\n"
        (data / "ride.toml").write_text(f"made_up = true\n{tier}")

        floors, results = [floor(traffic, scratch), floor(traffic, scratch)], {}
        for stage, arguments in stages(options.months, traffic, options.shared, scratch / "out", options.apart).items():
            print(f"Timing {stage}", file=sys.stderr)
            results[stage] = measure(RIDE, "--data", data, *arguments)
        walls, cpus, peaks = zip(*results.values(), strict=True)
        results["together"] = sum(walls), sum(cpus), max(peaks)
        results["--help"] = measure(RIDE, "--help")
        results['sql "select 1"'] = measure(RIDE, "--data", data, "sql", "select 1")
        unit = statistics.median([*floors, floor(traffic, scratch)])

        rows = [(stage, wall, wall / unit, cpu, peak) for stage, (wall, cpu, peak) in results.items()]
        print(tabulate(rows, ["ride", "wall s", "floors", "CPU s", "peak GB"], "pipe", floatfmt=".2f"))
        print(f"\nThe floor is {unit:.2f} s, on {os.cpu_count()} cores.", end=" ")
        print(f"Gold takes {gigabytes(data / 'gold'):.2f} GB of disk, and the data folder {gigabytes(data):.2f} GB.")


if __name__ == "__main__":
    main()
