"""The views against a plain pandas calculation from the CSV files, which shares nothing with the product."""

import pandas as pd
import pytest

from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build
from ride_pipeline_tests.shared import SHARED, needs_shared

RAW = SHARED / "sample/raw"
REAL_MONTHS = ("202507", "202601")  # one of each layout
TRIP = ["DATDEP", "TRAIN_NO"]


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("real"))
    files = [RAW / f"Data_raw_punctuality_{month}.csv.gz" for month in REAL_MONTHS]
    for path in [*RAW.glob("*.csv"), *files]:
        ingest_file(folder, path)
    build(folder)
    return folder, files


@pytest.fixture(scope="module", params=["made up", pytest.param("real", marks=needs_shared)])
def source(request):
    if request.param == "real":
        return request.getfixturevalue("real")
    files = request.getfixturevalue("small_files")
    return request.getfixturevalue("built"), [path for path in files if "punctuality" in path.name]


@pytest.fixture(scope="module")
def db(source):
    with open_catalog(source[0]) as db:
        yield db


@pytest.fixture(scope="module")
def csv(source):
    rows = pd.concat(pd.read_csv(path, low_memory=False) for path in source[1]).drop_duplicates(ignore_index=True)
    rows["DATDEP"] = pd.to_datetime(rows.DATDEP, format="%d%b%Y").dt.date
    for delay in ("DELAY_ARR", "DELAY_DEP"):
        rows[delay] = rows[delay].where(rows[delay].abs() < 20 * 3600)  # the others are dated a day wrong
    return rows


def by_key(db, query):
    return {key: value for key, value in db.sql(query).fetchall() if value}


def nonzero(series):
    return series[series != 0].to_dict()


def test_the_trips_are_the_trains_in_the_files(db, csv):
    trips = db.sql("select service_date, train_id::int, visits from trips").fetchall()
    assert {(day, train): visits for day, train, visits in trips} == csv.groupby(TRIP).size().to_dict()
    assert db.sql("select count(*) from trips where not in_benchmark").fetchall()[0][0] > 0


def test_punctuality(db, csv):
    final = csv.drop_duplicates(TRIP, keep="last").set_index(TRIP).DELAY_ARR
    brussels = csv[csv.PTCAR_NO.isin([220, 217, 215, 216, 221])].groupby(TRIP).DELAY_ARR.first()
    measured = brussels.reindex(final.index).fillna(final)
    for delays, column in ((measured, "on_time"), (final, "on_time_at_destination")):
        on_time = (delays.dropna() < 360).groupby("DATDEP")
        assert by_key(db, f"select service_date, {column} from punctuality_by_day") == nonzero(on_time.sum())
        shares = by_key(db, f"select service_date, {column}_pct from punctuality_by_day")
        assert shares == pytest.approx(nonzero(100 * on_time.mean()))


def test_punctuality_by_station(db, csv):
    stands = (csv.PLANNED_TIME_ARR != csv.PLANNED_TIME_DEP) | (csv.REAL_TIME_ARR != csv.REAL_TIME_DEP)
    stops = csv[(stands & csv.THOP1_COD.isna() | (csv.THOP1_COD == "=")) & csv.DELAY_ARR.notna()]
    on_time = (stops.DELAY_ARR < 360).groupby(stops.PTCAR_NO)
    assert by_key(db, "select op_id, arrivals from punctuality_by_station") == nonzero(on_time.size())
    assert by_key(db, "select op_id, on_time from punctuality_by_station") == nonzero(on_time.sum())


def test_time_lost(db, csv):
    standing = (csv.DELAY_DEP - csv.DELAY_ARR).groupby(csv.PTCAR_NO).sum()
    assert by_key(db, "select op_id, delay_gained_sec from time_lost where kind = 'standing'") == nonzero(standing)
    delays = csv.set_index(TRIP)[["DELAY_ARR", "DELAY_DEP"]].stack().dropna().groupby(TRIP)
    ((running,),) = db.sql("select sum(delay_gained_sec) from time_lost where kind = 'running'").fetchall()
    assert running == pytest.approx((delays.last() - delays.first()).sum() - standing.sum(), abs=1)


def test_every_views_totals_add_up(db):
    def total(query):
        return pytest.approx(db.sql(f"select {query}").fetchall()[0], abs=1e-2)

    trips = total("count(*), count(on_time), sum(on_time::int), sum(on_time_at_destination::int) from trips")
    for view in ("day", "relation", "weather"):
        sums = "sum(journeys), sum(measured), sum(on_time), sum(on_time_at_destination)"
        assert db.sql(f"select {sums} from punctuality_by_{view}").fetchall()[0] == trips
    for query, other in {
        "sum(trips) from coverage": "count(*) from trips",
        "count(*) from trip_weather": "count(*) from trips",
        "sum(visits) from trips": "count(*) from stop_visits",
        "count(distinct (service_date, train_id)) from event_details": "count(*) from trips",
        "sum(arrivals) from punctuality_by_station": "count(delay_sec) from event_details where event_type = 'A'",
        "sum(delay_gained_sec) from time_lost": "sum(running_gain_sec + standing_gain_sec) from trips",
        "sum(delay_gained_sec) from link_traffic": "sum(running_gain_sec) from trips",
    }.items():
        assert db.sql(f"select {query}").fetchall()[0] == total(other), query


@needs_shared
def test_trains_lose_485_minutes_a_day_standing_at_brussel_centraal(real):
    with open_catalog(real[0]) as db:
        assert db.sql(
            "select round(sum(standing_gain_sec) / 60 / count(distinct service_date)) from stop_visits "
            "where op_id = station('Bruxelles-Central') and service_date >= '2026-01-01'"
        ).fetchall() == [(485,)]
