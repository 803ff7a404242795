"""`ride predict`."""

from pathlib import Path

import click

from ride_pipeline.cli.options import csv_option, data_folder, tier_option
from ride_pipeline.cli.output import print_csv
from ride_pipeline.cli.scores import print_heading, print_rows

_EVENTS = {"A": "arrives", "D": "departs", "P": "passes"}


@click.command()
@click.argument("model")
@tier_option
@click.option("--at", required=True, metavar="TIME", help="Belgian clock time, like 2026-01-15T08:30.")
@click.option("--train", metavar="NUMBER", help="Only this train.")
@click.option("--events", type=Path, metavar="FILE", help="Take the trains from this file, in Infrabel's columns.")
@click.option("--run", metavar="ID", help="One of the runs in `leaderboard --json`. Default: the one trained last.")
@csv_option
def predict(
    model: str, tier: str, at: str, train: str | None, events: Path | None, run: str | None, as_csv: bool
) -> None:
    """Forecast the next events of the trains running at a time."""
    import duckdb

    from ride_pipeline.benchmark.forecaster import Forecaster, clock_time

    moment = clock_time(at)
    forecaster = Forecaster(data_folder(filled=True), model, tier, run)
    table, used = forecaster.predict(moment, train, events), forecaster.run
    if as_csv:
        if used.caveats:
            click.echo(f"Warning: tier {tier} has {' and '.join(used.caveats)}.", err=True)
        with duckdb.connect() as db:
            print_csv(db.from_df(table))
    elif len(table):
        print_heading(tier, used.fingerprint, used.caveats, f"{used.model} at {moment}, with delays in seconds")
        shown = {
            "train": table.train_id,
            "station": table.station.fillna(table.op_id.astype(str)),
            "event": table.event_type.map(_EVENTS),
            "planned": table.planned_ts.dt.strftime("%H:%M:%S"),
            "expected": table.expected_ts.dt.strftime("%H:%M:%S"),
            "delay": table.predicted_delay_sec.round().astype(int),
        }
        if table.low_delay_sec.notna().any():
            shown |= {"80% from": table.low_delay_sec.round() + 0, "to": table.high_delay_sec.round() + 0}  # no -0
        print_rows(table.assign(**shown)[list(shown)].to_dict("records"), decimals=0)
