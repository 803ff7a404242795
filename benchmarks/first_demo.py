"""Times `make demo` in fresh clones of two commits, in turn and with empty package caches. Run nothing beside it."""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_demo(commit: str) -> float:
    """Print the times and the size of one run, and return its wall seconds."""
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        found = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", found], cwd=clone, check=True)
        environment = {name: value for name, value in os.environ.items() if name not in ("RIDE_DATA", "PYTHONPATH")}
        environment |= {"PIP_CACHE_DIR": f"{scratch}/pip", "UV_CACHE_DIR": f"{scratch}/uv"}
        start, cpu = time.perf_counter(), cpu_seconds()
        done = subprocess.run(["make", "demo"], cwd=clone, env=environment, capture_output=True, text=True)
        wall, cpu = time.perf_counter() - start, cpu_seconds() - cpu
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        size = sum(path.lstat().st_size for path in (clone / ".venv").rglob("*"))
    print(f"{found[:7]}: {wall:.0f} s, {cpu:.0f} CPU s, {size / 1e9:.1f} GB installed", flush=True)
    return wall


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", help="a commit")
    parser.add_argument("after", nargs="?", default="HEAD", help="another, by default HEAD")
    parser.add_argument("--runs", type=int, default=1, help="of each, of which the median counts")
    given = parser.parse_args()
    pairs = [(first_demo(given.before), first_demo(given.after)) for _ in range(given.runs)]
    before, after = map(statistics.median, zip(*pairs, strict=True))
    print(f"{given.after} takes {after / before:.0%} of the time of {given.before}.")
