"""Peak memory of `ride train` for each model, on a data folder with a built tier.

Each is rehearsed: it goes through every stage at its real size, with its long loops cut short, and keeps nothing.
"""

import argparse
import sys
from pathlib import Path

from pipeline import RIDE, measure
from tabulate import tabulate

from ride_pipeline.models.registry import MODELS


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder")
    parser.add_argument(
        "models", nargs="*", metavar="model", help="with any settings, like 'flagship targets=40000000' (default: all)"
    )
    parser.add_argument("--tier", default="standard")
    parser.add_argument("--seconds", type=int, default=10, help="for each long loop (default: 10)")
    parser.add_argument("--whole", action="store_true", help="train to the end instead, and keep the runs")
    return parser.parse_intermixed_args()


def main() -> None:
    options, rows, failed = parse_options(), [], []
    bound = [] if options.whole else ["--rehearse", str(options.seconds)]
    for model in options.models or MODELS:
        name, *changes = model.split()
        command = ["train", name, "--tier", options.tier, *bound, *(f"--set={change}" for change in changes)]
        try:
            rows.append((model, *measure(RIDE, "--data", options.data, *command, shown=True)))
        except SystemExit:  # the others are still worth measuring
            failed.append(model)
    print(tabulate(rows, ["ride train", "wall s", "CPU s", "peak GB"], "pipe", floatfmt=("", ".0f", ".0f", ".2f")))
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
