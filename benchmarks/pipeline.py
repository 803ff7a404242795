"""Time and peak memory of each stage, on made-up national traffic or your own files. Run nothing else beside it.

Whole commands are timed from an empty data folder, with all checks on. Machines differ, so each time is also
given in floors: the time DuckDB takes to copy one month's CSV to Parquet, all columns as text.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import count, islice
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
from ride_pipeline.demo.railway import national_files
for path in national_files(Path(sys.argv[3]), *map(date.fromisoformat, sys.argv[1:3])):
    print(path, flush=True)
    sys.stdin.readline()
"""
# A month's last day, a day later, as Infrabel's daily file has it: without point numbers, and in no order.
NEXT_DAY = """
import duckdb, sys
month = duckdb.read_csv(sys.argv[1], all_varchar=True)
duckdb.sql("create macro parsed(text) as strptime(text, '%d%b%Y')::date")
duckdb.sql('''
    select parsed(columns('DATDEP|_DATE_')) + 1, columns('TRAIN_|RELATION|LINE_NO|_TIME_|DELAY|PTCAR_LG')
    from month
    where parsed(DATDEP) = (select max(parsed(DATDEP)) from month)
    order by hash(month)
''').write_csv(sys.argv[2], sep=';')
"""
OPEN_UI = "import os, sys; os.environ['RIDE_DATA'] = sys.argv[1]; import ride_pipeline.defs.definitions"
MONTH_BYTES, MONTHS_AT_ONCE, PAPER_MONTHS = 400e6, 6, 36

Cost = tuple[float, float, float]


def measure(*command: str | Path, shown: bool = False) -> Cost:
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


def added(*costs: Cost) -> Cost:
    walls, cpus, peaks = zip(*costs, strict=True)
    return sum(walls), sum(cpus), max(peaks)


def monthly_files(inputs: list[Path]) -> list[Path]:
    """The CSV files that are at least half as large as the largest, by name."""
    files = [file for path in inputs for file in (path.rglob("*") if path.is_dir() else [path])]
    sizes = {file: file.stat().st_size for file in files if ".csv" in file.name.lower() and file.name not in NETWORK}
    return sorted(file for file, size in sizes.items() if 2 * size >= max(sizes.values()))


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


def made_up_files(traffic: Path, options: argparse.Namespace, last_day: date) -> Iterator[list[Path]]:
    """Yield the paths to ingest. The traffic is made up, unless the folder has it from an earlier run.

    On a short disk they come a few months at a time, and all months but the first and the last are then deleted.
    """
    months, period = len(monthly_files([traffic])), [str(options.start), str(last_day), traffic]
    if months not in (0, options.months):
        sys.exit(f"{traffic} holds {months} months, not {options.months}. Name another folder.")
    if not months and options.shared:
        subprocess.run([sys.executable, options.shared / "tools/make_traffic.py", *period], check=True)
    elif not months:
        print("Making traffic", file=sys.stderr)
        short = shutil.disk_usage(traffic).free < 2 * MONTH_BYTES * options.months
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        with subprocess.Popen([sys.executable, "-c", MAKE, *period], **pipes) as maker:
            paths = _paths(maker)
            while made := list(islice(paths, MONTHS_AT_ONCE if short else None)):
                yield made
                for path in monthly_files([traffic])[1:-1] if short else ():
                    path.unlink()
        if maker.returncode:
            sys.exit("The traffic could not be made.")
        return
    yield [traffic, *(path for path in network_files(traffic, options) if path.parent != traffic)]


def _paths(maker: subprocess.Popen) -> Iterator[Path]:
    """The maker's files. It waits after each until the next is asked for, so it never runs beside a timing."""
    for line in maker.stdout:
        yield Path(line.strip())
        maker.stdin.write("\n")


def network_files(traffic: Path, options: argparse.Namespace) -> list[Path]:
    home = traffic if (traffic / NETWORK[0]).exists() else (options.shared or ROOT.parent / "shared") / "sample/raw"
    return [home / name for name in NETWORK]


def timed(data: Path, *arguments: str | Path) -> Cost:
    print(f"Timing {arguments[0]}", file=sys.stderr)
    return measure(RIDE, "--data", data, *arguments)


def new_folder(data: Path, settings: str = "") -> Path:
    data.mkdir()
    (data / "ride.toml").write_text(f"made_up = true\n{settings}")  # which also turns downloads off
    return data


def on_the_big_folder(data: Path, tier: str, last_month: Path, last_day: date) -> dict[str, Cost]:
    """What must stay quick however many years there are."""
    daily = data.parent / "daily.csv"
    measure(sys.executable, "-c", NEXT_DAY, last_month, daily)
    costs = {"status": timed(data, "status"), "build, with nothing to do": timed(data, "build")}
    costs["the UI's definitions"] = measure(sys.executable, "-c", OPEN_UI, data)
    timed(data, "train", "translation", "--tier", tier)
    costs["predict"] = timed(data, "predict", "translation", "--tier", tier, "--at", f"{last_day}T08:15")
    costs["report, the first"] = timed(data, "report", "--tier", tier)
    costs["ingest and build one more day"] = added(timed(data, "ingest", daily), timed(data, "build"))
    costs["report, after that day"] = timed(data, "report", "--tier", tier)
    return costs


def month(text: str) -> date:
    return date.fromisoformat(f"{text}-01")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=1, help="how many; 36 are the paper's, with its tier `standard`")
    parser.add_argument("--start", type=month, help="the first month (default: 2025-01, and 2023-01 for 36)")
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
    options.start = options.start or month("2023-01" if options.months == PAPER_MONTHS else "2025-01")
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
    last_day, settings = periods(options.start, options.months)
    tier = "standard" if (options.start, options.months) == (month("2023-01"), PAPER_MONTHS) else "measure"
    with tempfile.TemporaryDirectory() as name:
        scratch, data = Path(name), new_folder(Path(name, "data"), settings * (tier == "measure"))
        (traffic := options.traffic or scratch / "traffic").mkdir(parents=True, exist_ok=True)
        if options.files and not monthly_files(options.files):
            sys.exit("The floor needs a month as a CSV file, and there is none.")
        groups = [options.files] if options.files else made_up_files(traffic, options, last_day)
        costs = {"ingest": added(*(timed(data, "ingest", *paths) for paths in groups))}
        first, *later = monthly_files(options.files or [traffic])
        floors = [floor(first, scratch), floor(first, scratch)]
        if options.apart or options.months > 1:
            costs["build"] = timed(data, "build")
        to_silver = added(*costs.values())
        costs["build --tier"] = timed(data, "build", "--tier", tier)
        if options.months == 1:  # ten months would expand to 75 GB
            costs["export --tier"] = timed(data, "export", scratch / "out", "--tier", tier)
        costs["together"] = added(*costs.values())
        sizes = f"Gold takes {gigabytes(data / 'gold'):.2f} GB of disk, and the data folder {gigabytes(data):.2f} GB."
        floors.append(floor(first, scratch))
        if later and not options.files:
            one = new_folder(scratch / "one")
            alone = added(timed(one, "ingest", first, *network_files(traffic, options)), timed(one, "build"))
            wall, cpu = ((to_silver[n] - alone[n]) / (options.months - 1) for n in (0, 1))
            costs["each further month, to silver"] = wall, cpu, to_silver[2]
            costs |= on_the_big_folder(data, tier, later[-1], last_day)
            floors += [floor(first, scratch), floor(first, scratch)]
        costs["--help"] = measure(RIDE, "--help")
        costs['sql "select 1"'] = timed(data, "sql", "select 1")
        unit = statistics.median(floors)

        rows = [(stage, wall, wall / unit, cpu, peak) for stage, (wall, cpu, peak) in costs.items()]
        print(tabulate(rows, ["ride", "wall s", "floors", "CPU s", "peak GB"], "pipe", floatfmt=".2f"))
        print(
            f"\nThe floor is {unit:.2f} s for {first.stat().st_size / 1e6:.0f} MB, on {os.cpu_count()} cores. {sizes}"
        )


if __name__ == "__main__":
    main()
