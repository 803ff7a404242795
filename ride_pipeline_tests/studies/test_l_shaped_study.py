"""A line with two branches, 1 and 2, that join at 3 and go on by 4 to 5. Every 20 minutes three trains run:

one from each branch that stops everywhere, and one from branch 1 that passes 3 without a stop.
"""

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.l_shaped.pattern import find_period
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.studies.l_shaped.corridor import Corridor, calls
from ride_pipeline.studies.l_shaped.forms import FORMS, fit_form
from ride_pipeline.studies.l_shaped.grid import Grid
from ride_pipeline.studies.l_shaped.study import LShapedStudySettings, run
from ride_pipeline.studies.results import read_study, run_study
from ride_pipeline_tests.building import build

PERIOD, REPEATS = 1200, 4
SERVICES = [(0, 1, True), (300, 2, True), (780, 1, False)]  # its start, its branch, and whether it stops at 3
DAYS = np.datetime64("2025-03-03") + np.arange(4)
TRUNK = Corridor((3, 4), None)


def rides():
    rows = [
        (day, f"{repeat}{service}", point, 21_600 + repeat * PERIOD + start + 200 * n, point != 3 or stops, point == 5)
        for day in DAYS
        for repeat in range(REPEATS)
        for service, (start, branch, stops) in enumerate(SERVICES)
        for n, point in enumerate((branch, 3, 4, 5))
    ]
    table = pd.DataFrame(rows, columns=["service_date", "train_id", "op_id", "planned", "stops", "ends"])
    return table.assign(line="1", observed=table.planned, arrival_delay=np.where(table.stops, 0.0, np.nan))


def grid_of(table, window=None):
    return Grid.of(table, np.ones(len(table), bool), TRUNK, window)


def test_grid_has_branches_and_skipped_stops_and_finds_the_pattern():
    grid = grid_of(rides())
    assert grid.period == PERIOD
    assert grid.trains.place.tolist() == [0, 1, 2] * REPEATS
    stops = grid.cells[grid.cells.stops].groupby("rank").op_id.agg(list)
    assert stops.tolist() == [[1, 3, 4], [2, 3, 4], [1, 4]] * REPEATS
    assert grid_of(rides(), window=(22_000, 23_200)).trains.index.tolist() == ["00", "01", "02"]


@pytest.mark.parametrize("seed", range(5))
def test_the_period_is_found_despite_extra_and_missing_trains(seed):
    random = np.random.default_rng(seed)
    period = 60 * random.choice([15, 20, 30, 60])
    planned = (60 * random.integers(period // 60, size=(4, 1)) + period * np.arange(12)).ravel()
    service = np.repeat(np.arange(4), 12)
    planned[random.integers(48, size=3)] = random.integers(12 * period, size=3)
    assert find_period(service, planned) == period
    assert find_period(np.arange(48), planned) is None


def test_an_unplanned_overtaking_clears_both_rides_and_a_planned_one_neither():
    table = rides()
    held = (table.train_id == "11") & (table.op_id >= 4)
    table.loc[held & (table.service_date == DAYS[1]), "observed"] += 600
    cleared = grid_of(table).calls.query("cleared")
    assert cleared.groupby(["service_date", "train_id"]).size().to_dict() == {
        (pd.Timestamp(DAYS[1]), train): 3 for train in ("11", "12")
    }

    table = rides()
    table.loc[held, ["planned", "observed"]] += 600
    grid = grid_of(table)
    assert not grid.calls.cleared.any()
    assert grid.trains.index[3:6].tolist() == ["10", "12", "11"]


def planted(cells, rising):
    """A value is its intercept, plus 0.3 of the station's value before it, plus 0.6 of the train's."""
    values = np.random.default_rng(0).normal(0, 50, (40, len(cells)))
    latest_at, latest_of = {}, {}
    for cell in cells.sort_values("planned").itertuples():
        if cell.op_id == 4 and cell.rank >= 1:
            values[:, cell.Index] = 10 * cell.place + rising * cell.rank + 0.6 * values[:, latest_of[cell.rank]]
            values[:, cell.Index] += 0.3 * values[:, latest_at[4]]
        latest_at[cell.op_id] = latest_of[cell.rank] = cell.Index
    return values


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rising", [0, 5])
def test_each_form_recovers_the_planted_coefficients_that_it_can_express(form, rising):
    cells = grid_of(rides()).cells.query("stops").reset_index(drop=True)
    fitted = fit_form(cells, planted(cells, rising), np.arange(40) < 30, form, 1, 1)
    # The first train has none before it, which spoils the regression that it shares.
    errors = fitted.errors[(cells.op_id == 4) & (cells.place > 0)]
    if rising and form == "stationary":
        assert errors.mean() > 5
    else:
        assert errors.max() < 1e-4
        assert fitted.regressions.slopes[-1] == pytest.approx([0.3, 0.6])


def test_coefficients_are_counted_only_for_neighbours_that_exist():
    cells = grid_of(rides()).cells.query("stops").reset_index(drop=True)
    values, training = planted(cells, 0), np.arange(40) < 30
    counts = {form: fit_form(cells, values, training, form, 1, 1).coefficients for form in FORMS}
    # 8 stops in the pattern, of which 3 are a train's first; 32 in all, of which 4 are a station's first.
    assert counts == {"non-stationary": 32 + 28 + 20, "semi-stationary": 32 + 8 + 5, "stationary": 8 + 8 + 5}


@pytest.fixture(scope="module")
def tier(built):
    return BuiltTier(built, "small")


@pytest.fixture(scope="module")
def counts(tier):
    """A train's load is a matter of chance, and grows by ten passengers at each stop."""
    period = tier.artifacts.summary
    stops = calls(tier.test.history.journeys(period.train_first_day, period.test_last_day)).query("stops")
    ride = stops.groupby(["service_date", "train_id"], observed=True)
    load = np.random.default_rng(0).integers(400, size=ride.ngroups)[ride.ngroup()] + 10 * ride.cumcount()
    return stops[["service_date", "train_id", "op_id"]].assign(load=load, boarding=10, alighting=0)


def test_study_recovers_a_planted_load_from_a_users_counts(tier, counts, tmp_path):
    file = tmp_path / "counts.csv"
    pd.concat([counts, counts.head(1).assign(op_id=999_999)]).to_csv(file, index=False)
    findings = run(tier, LShapedStudySettings(counts=str(file), sizes=[(0, 0), (0, 1)]))
    *tables, shares = findings.tables.values()
    assert shares.filter(like="pct").sum(axis=1).to_numpy() == pytest.approx(100, abs=0.2)
    cell = findings.data["differences"].iloc[-1]
    same = findings.data["errors_by_cell"].merge(cell[["train_id", "op_id", "variable", "P", "Q"]].to_frame().T)
    assert cell.difference == same.mae.iloc[-1] - same.mae.iloc[0]
    for table in tables:
        assert list(table) == ["form", "P", "Q", "dwell_time", "arrival_delay", "alighting", "boarding", "load"]
        assert len(table.dropna()) == 6
    by_cell = findings.data["errors_by_cell"].query("variable == 'load' and form == 'stationary'")
    average, from_last_stop = by_cell.groupby("Q").mae.median()
    assert from_last_stop < 1 < 50 < average
    assert "not in silver.op_nodes: 1, such as '999999'" in findings.notes[-1]


def test_counts_of_other_days_are_refused(tier, counts, tmp_path):
    counts[counts.service_date < "2025-04-01"].to_csv(file := tmp_path / "counts.csv", index=False)
    with pytest.raises(RideError, match=r"counts\.csv has no load for any stop"):
        run(tier, LShapedStudySettings(counts=str(file), sizes=[(0, 0)]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"corridor": ["Atlantis", "Mu"]}, "There is no point 'Atlantis'"),
        ({"line": "999"}, "No train runs on line 999"),
        ({"window": "02:00-03:00"}, "Fewer than two trains"),
    ],
)
def test_a_corridor_without_trains_is_refused(tier, settings, message):
    with pytest.raises(RideError, match=message):
        run(tier, LShapedStudySettings(**settings))


def test_the_counts_of_a_source_without_lines_are_scored_and_tracked(own_other_built, other_files, tmp_path):
    visits = pd.read_csv(other_files[1], dtype=str)
    chance = pd.factorize(visits.trip_id_performed)[0] * 7919 % 400
    visits["departure_load"] = chance + 10 * visits.trip_stop_sequence.astype(int)
    visits.to_csv(corrected := tmp_path / "stop_visits.csv", index=False)

    def load_errors():
        findings = run_study(own_other_built, "l-shaped", "small", {"sizes": [(0, 0), (0, 1)]}).findings
        assert set(findings.data["errors_by_cell"].variable) >= {"alighting", "boarding", "load"}
        return findings.data["errors_by_cell"].query("variable == 'load'").groupby("Q").mae.median()

    assert load_errors()[0] < 50
    ingest_file(own_other_built, corrected)
    build(own_other_built)
    assert read_study(own_other_built, "l-shaped", "small").stale
    average, from_last_stop = load_errors()
    assert from_last_stop < average / 2 and average > 50
