"""`ride predict`: a trained model's forecasts at one moment, for all trains, one train or one station."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ride_pipeline.cli.options import csv_option, data_folder, tier_option
from ride_pipeline.cli.output import print_csv
from ride_pipeline.cli.scores import print_heading, print_rows

if TYPE_CHECKING:
    import pandas as pd

    from ride_pipeline.store.folder import DataFolder

_EVENTS = {"A": "arrives", "D": "departs", "P": "passes"}


@click.command()
@click.argument("model")
@tier_option
@click.option("--at", required=True, metavar="TIME", help="The railway's clock time, like 2026-01-15T08:30.")
@click.option("--train", metavar="NUMBER", help="Only this train.")
@click.option("--station", metavar="NAME", help="Only this station, by any of its names or its op_id; soonest first.")
@click.option("--events", type=Path, metavar="FILE", help="Take the trains from this file, Infrabel's or TIDES.")
@click.option("--run", metavar="ID", help="One of the runs in `leaderboard --json`. Default: the one trained last.")
@csv_option
def predict(
    model: str,
    tier: str,
    at: str,
    train: str | None,
    station: str | None,
    events: Path | None,
    run: str | None,
    as_csv: bool,
) -> None:
    """Forecast the next 15 events of the trains running at a time."""
    import duckdb

    from ride_pipeline.benchmark.forecaster import Forecaster, clock_time
    from ride_pipeline.silver.stations import find_station
    from ride_pipeline.store.catalog import open_catalog

    folder = data_folder(filled=True)
    moment, op_id, place = clock_time(at, folder.settings.railway.zone), None, ""
    if station is not None:
        with open_catalog(folder) as catalog:
            op_id, place = find_station(catalog, station)
    forecaster = Forecaster(folder, model, tier, run)
    table, used = forecaster.predict(moment, train, events), forecaster.run
    if op_id is not None and len(table):
        table = table[table.op_id == op_id].sort_values("expected_ts", kind="stable")
        if table.empty:
            who = "No running train has" if train is None else f"Train {train} does not have"
            click.echo(f"{who} {place} among its next 15 events at {moment}.", err=True)
    if as_csv:
        if used.caveats:
            click.echo(f"Warning: tier {tier} has {' and '.join(used.caveats)}.", err=True)
        with duckdb.connect() as db:
            print_csv(db.from_df(table))
    elif len(table):
        what = f"{used.model} at {moment}{f' for {place}' * bool(place)}, with delays in seconds"
        print_heading(tier, used.fingerprint, used.caveats, what)
        _print_forecasts(_with_trips(folder, table), at_one_station=op_id is not None)


def _with_trips(folder: DataFolder, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Add `relation`, `destination` and `is_stop`, where silver has the train."""
    from ride_pipeline.store import sql
    from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS

    months = [f"{day:%Y-%m}" for day in forecasts.service_date.unique()]
    with sql.reading(folder, TRIPS, STOP_VISITS, partitions=months) as db:
        db.register("forecasts", forecasts.assign(place=range(len(forecasts))))
        return db.sql(sql.query("report/forecast_details.sql")).df()


def _print_forecasts(table: pd.DataFrame, *, at_one_station: bool) -> None:
    shown = {"train": table.train_id}
    if not at_one_station:
        shown["station"] = table.station.fillna(table.op_id.astype(str))
    elif table.destination.notna().any():
        shown |= {"relation": table.relation, "towards": table.destination}
    shown |= {
        # The benchmark has one event for a stop with equal planned times, as for a run-through.
        "event": table.event_type.map(_EVENTS).mask((table.event_type == "P") & table.is_stop, "stops"),
        "planned": table.planned_ts.dt.strftime("%H:%M:%S"),
        "expected": table.expected_ts.dt.strftime("%H:%M:%S"),
        "delay": table.predicted_delay_sec.round().astype(int),
    }
    if table.low_delay_sec.notna().any():
        shown |= {"80% from": table.low_delay_sec.round() + 0, "to": table.high_delay_sec.round() + 0}  # no -0
    print_rows(table.assign(**shown)[list(shown)].to_dict("records"), decimals=0)
