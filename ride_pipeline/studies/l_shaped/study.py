"""The paper's table: the error one station ahead, by form and size of the L, for up to five variables."""

from dataclasses import replace
from datetime import timedelta
from itertools import chain
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, field_validator

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import HOUR, Dates, Mask
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.sources.passenger_counts import COUNTS, read_passenger_counts
from ride_pipeline.store import sql
from ride_pipeline.store.tables.trips import STOP_VISITS
from ride_pipeline.studies.base import Findings, Study, places
from ride_pipeline.studies.l_shaped.corridor import JOURNEY, Corridor, calls, find_points, point_ids
from ride_pipeline.studies.l_shaped.forms import FORMS, differences, fit_form, shares
from ride_pipeline.studies.l_shaped.grid import Grid

_MIN_SHARE = 0.2  # of the training days that have a variable at all, for a cell to take part
_CLOCK = r"[0-2]?\d:[0-5]\d"


Points = tuple[str, ...]  # names or ids
Size = Annotated[int, Field(ge=0, le=50)]


class LShapedStudySettings(ModelSettings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    corridor: Points = Field((), description="Points that every train passes, in order. By default the busiest hop.")
    line: str | None = Field(None, description="Only trains that reach the second of them on this line.")
    stations: Points = Field((), description="The rows of the grid. By default all that its trains stop at.")
    window: str | None = Field(None, pattern=f"^{_CLOCK}-{_CLOCK}$", description="By default the busiest three hours.")
    sizes: tuple[tuple[Size, Size], ...] = Field(((0, 0), (1, 1), (2, 2), (3, 3)), min_length=1, description="P and Q.")
    days: int = Field(100, ge=2, description="The latest working days of the training period.")
    test_days: int = Field(45, ge=1, description="The first calendar days of the test period.")
    counts: str | None = Field(None, description="A CSV file of passenger counts. By default those in silver.")

    @field_validator("corridor")
    @classmethod
    def _two_points(cls, points: tuple[str, ...]) -> tuple[str, ...]:
        if len(points) == 1:
            raise ValueError("give at least two points, in travel order")
        return points

    @field_validator("window")
    @classmethod
    def _forwards(cls, window: str | None) -> str | None:
        if window and _window(window)[0] >= _window(window)[1]:
            raise ValueError("it must end after it starts; write an hour past midnight as 25:00")
        return window


def run(tier: BuiltTier, settings: LShapedStudySettings) -> Findings:
    names, first_test_day = places(tier.artifacts.network).op_name, np.datetime64(tier.artifacts.summary.test_first_day)
    stations = find_points(settings.stations, names)
    counts, notes = _read_counts(settings.counts, names) if settings.counts else (None, [])
    corridor, rides = _rides(tier, settings, names)
    window = _window(settings.window) if settings.window else None
    grid = Grid.of(rides, rides.service_date < first_test_day, corridor, window)
    counts = _counts_in_silver(tier, grid) if counts is None else counts
    grid = replace(grid, calls=grid.calls.merge(counts, how="left", on=[*JOURNEY, "op_id"]))
    variables = ["dwell_time", "arrival_delay", *(count for count in COUNTS if count in counts)]
    days = np.unique(grid.calls.service_date.to_numpy("datetime64[D]"))
    training = days < first_test_day

    scores, by_cell = [], []
    for variable in variables:
        values = grid.values(variable, days)
        seen = ~np.isnan(values[training])
        chosen = seen.sum(axis=0) >= max(2, _MIN_SHARE * seen.any(axis=1).sum())
        chosen &= grid.cells.op_id.isin(stations or grid.cells.op_id).to_numpy()
        if np.isnan(values[~training][:, chosen]).all():
            notes.append(_nothing_to_score(variable, settings, days, training))
            continue
        cells = grid.cells[chosen]
        for form in FORMS:
            for p, q in dict.fromkeys(settings.sizes):
                fitted = fit_form(cells, values[:, chosen], training, form, p, q)
                case = {"variable": variable, "form": form, "P": p, "Q": q}
                scores.append(case | {"coefficients": fitted.coefficients, "mae": np.nanmean(fitted.errors)})
                by_cell.append(cells[["train_id", "op_id"]].assign(**case, mae=fitted.errors))
    if not scores or (settings.counts and not {score["variable"] for score in scores} & set(COUNTS)):
        raise RideError(notes[-1])
    cells, errors = grid.cells.assign(op_name=grid.cells.op_id.map(names)), pd.concat(by_cell, ignore_index=True)
    compared = differences(errors, cells, (1, 1) if (1, 1) in settings.sizes else settings.sizes[0])
    return Findings(
        tables=_tables(pd.DataFrame(scores))
        | {"Trains and stations, against the non-stationary form": shares(compared)},
        notes=[*_description(grid, corridor, names, training), *notes],
        data={"grid": cells, "errors_by_cell": errors, "differences": compared},
    )


def _rides(tier: BuiltTier, settings: LShapedStudySettings, names: pd.Series) -> tuple[Corridor, pd.DataFrame]:
    period, history = tier.artifacts.summary, tier.test.history
    last_day = min(period.test_last_day, period.test_first_day + timedelta(settings.test_days - 1))
    months = chain(
        history.latest_days(period.train_first_day, period.train_last_day, settings.days, working_days=True),
        history.latest_days(period.test_first_day, last_day, settings.test_days, working_days=True),
    )
    line = settings.line and settings.line.upper()
    corridor = Corridor(find_points(settings.corridor, names), line) if settings.corridor else None
    rides = []
    for month in map(calls, months):
        corridor = corridor or Corridor.busiest(month, line)
        rides.append(corridor.rides(month))
    if corridor is None:
        raise RideError(f"Tier {tier.name} has no working day with traffic, and this study takes no others.")
    return corridor, pd.concat(rides, ignore_index=True)


def _counts_in_silver(tier: BuiltTier, grid: Grid) -> pd.DataFrame:
    """Read the source's passenger counts for the grid's trains. A count that it never gives has no column."""
    months = grid.calls.service_date.dt.strftime("%Y-%m").unique().tolist()
    with sql.reading(tier.folder, STOP_VISITS, partitions=months) as db:
        counts = db.execute(sql.query("models/passenger_counts.sql"), {"trains": grid.trains.index.tolist()}).df()
    return counts.drop(columns=[count for count in COUNTS if counts[count].isna().all()])


def _read_counts(file: str, names: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    counts, bad = read_passenger_counts(Path(file).expanduser())
    notes = [f"{file}: rows set aside: {len(bad):,}. The first is {bad[0].where}: {bad[0].cause}."] if bad else []
    given = counts.pop("op_name" if "op_name" in counts else "op_id")
    counts["op_id"] = given.astype(str).map(point_ids(names))
    if len(unknown := given[counts.op_id.isna()]):
        notes.append(
            f"{file}: rows left out for a point that is not in silver.op_nodes: {len(unknown):,}, "
            f"such as {str(unknown.iloc[0])[:40]!r}."
        )
        if len(unknown) == len(counts):
            raise RideError(notes[-1])
    counts = counts.dropna(subset="op_id").astype({"op_id": int}).drop_duplicates()
    if counts.duplicated([*JOURNEY, "op_id"]).any():
        raise RideError(f"{file} gives different counts for one stop, under a station's name and its id. Keep one.")
    return counts, notes


def _nothing_to_score(variable: str, settings: LShapedStudySettings, days: Dates, training: Mask) -> str:
    spans = [f"{part[0]} to {part[-1]}" if len(part) else "none" for part in (days[training], days[~training])]
    return (
        f"{(variable in COUNTS and settings.counts) or 'Silver'} has no {variable.replace('_', ' ')} for any stop of "
        f"the grid on both its training days ({spans[0]}) and its test days ({spans[1]}). "
        "Set a corridor, stations and window that it covers."
    )


def _tables(scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    titles = {"mae": "MAE one station ahead (seconds, or passengers)", "coefficients": "Number of coefficients"}
    return {
        title: scores.pivot_table(value, ["form", "P", "Q"], "variable", "first", sort=False)
        .round(1)
        .rename_axis(columns=None)
        .reset_index()
        for value, title in titles.items()
    }


def _description(grid: Grid, corridor: Corridor, names: pd.Series, training: Mask) -> list[str]:
    route = " > ".join(str(names.get(point, point)) for point in corridor.points)
    window = "-".join(f"{time // HOUR:02}:{time % HOUR // 60:02}" for time in grid.window)
    stops, repeated = grid.cells[grid.cells.stops], grid.trains.place.value_counts() > 1
    kept = (grid.calls.stops & ~grid.calls.cleared & grid.calls.cell.isin(stops.index)).sum()
    return [
        f"Corridor {route}{f' on line {corridor.line}' * bool(corridor.line)}, {window}: {len(grid.trains)} trains "
        f"make {len(stops)} stops at {stops.op_id.nunique()} stations.",
        f"The pattern repeats every {grid.period // 60} minutes, with M = {repeated.sum()} trains. "
        f"Trains outside it, with coefficients of their own: {(~repeated).sum()}."
        if grid.period
        else "The timetable repeats no pattern in this window, so the three forms are the same.",
        f"{training.sum()} training and {(~training).sum()} test days. Of their planned stops, "
        f"{kept / max(len(stops) * len(training), 1):.0%} ran to the timetable and in its order, and are used.",
    ]


def _window(text: str) -> tuple[int, int]:
    start, end = (int(clock[:-3]) * HOUR + int(clock[-2:]) * 60 for clock in text.split("-"))
    return start, end


STUDY = Study(LShapedStudySettings, run)
