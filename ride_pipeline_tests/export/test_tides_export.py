"""`ride export --tides`: what goes out comes back the same, and stations take a timetable's ids."""

import csv
import zipfile
from datetime import datetime

import pytest

from ride_pipeline.export import tides
from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import other_railway
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.shared import SHARED, needs_shared
from ride_pipeline_tests.sources.tiny_files import save

POINTS = toy.POINTS | {
    1: ("SINT-AMEL", 4.00, 50.5),
    5: ("CINEY-OOST", 4.04, 50.499),
    6: ("=FORÊT", 4.5, 50.9),
}
AUTUMN = datetime(2024, 10, 27, 2, 50)  # ten minutes before the clocks go back to 2:00


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def taken_in(directory, settings=""):
    save(directory.with_name("again") / "ride.toml", settings)
    folder = DataFolder(directory.with_name("again"))
    assert [outcome.status for outcome in ingest(folder, [directory])].count(Status.KEPT) == 3
    build(folder)
    return folder


@pytest.fixture(scope="module")
def belgian(tmp_path_factory):
    toy.ingest_network(folder := DataFolder(tmp_path_factory.mktemp("belgian") / "data"), POINTS)
    plain = toy.journey(
        1, (1, None, 0, None, 20), (2, 300, 300, 340, 340), (3, 600, 660, 650, 700), (4, 900, None, 1020, None)
    )
    over_the_change = toy.journey(
        2, (1, None, 0, None, 300), (2, 480, 480, -2820, -2820), (3, -2700, None, -2400, None), noon=AUTUMN
    )
    toy.ingest_trains(folder, over_the_change + plain)
    toy.ingest_trains(folder, toy.on_time(3, 1, 9, 3, names={9: "NEW HALT"}, noon=datetime(2025, 3, 4, 12)), daily=True)
    build(folder)
    return folder


def test_another_railway_comes_back_as_the_same_tables(other_built, ride, tmp_path):
    said = ride(other_built, "export", tmp_path / "out", "--tides").stdout
    assert f"{rows(other_built, 'select count(*) from silver.stop_visits')[0][0]:,} stop visits" in said
    again = taken_in(tmp_path / "out", other_railway.RAILWAY)
    for table in ("stop_visits", "trips", "events", "journeys", "rejected_journeys", "op_nodes", "node_links"):
        query = f"select row::varchar from silver.{table} as row order by all"
        assert rows(again, query) == rows(other_built, query), table


def test_infrabels_trains_go_out_in_utc_and_come_back_with_their_delays(belgian, ride, tmp_path):
    ride(belgian, "export", tmp_path / "out", "--tides")
    visits = read(tmp_path / "out" / "stop_visits.csv")
    assert [(v["schedule_arrival_time"][11:], v["actual_arrival_time"][11:]) for v in visits[:3]] == [
        ("", ""),
        ("00:58:00Z", "01:03:00Z"),
        ("01:05:00Z", "01:10:00Z"),
    ]
    assert [v["door_status"] for v in visits[3:7]] == ["", "Doors did not open", "", ""]
    assert {v["stop_id"] for v in visits} <= {stop["stop_id"] for stop in read(tmp_path / "out" / "stops.txt")}
    query = """
        select service_date, train_id, stop_seq, op_name, is_stop, planned_arrival, planned_departure, observed_arrival,
            observed_departure, arrival_delay_sec, departure_delay_sec, relation, category
        from silver.stop_visits order by all
    """
    assert rows(taken_in(tmp_path / "out"), query) == rows(belgian, query)


def test_stations_are_matched_by_name_and_place_and_the_rest_is_listed(belgian, ride, tmp_path):
    timetable = """stop_id,stop_name,stop_lat,stop_lon,parent_station
        SA,St. Amel (B),50.505,4.0,
        SA_1,Platform 1,50.505,4.0,SA
        far,Bree,51.5,4.02,
        2,Somewhere Else,50.5,4.02,
        C,Ciney,50.4991,4.04,
        D,Dour Gare,50.501,4.06,
    """
    with zipfile.ZipFile(tmp_path / "gtfs.zip", "w") as archive:
        for name, text in (("stops.txt", timetable), ("trips.txt", ""), ("stop_times.txt", "")):
            archive.writestr(name, text)

    said = ride(belgian, "export", tmp_path / "out", "--tides", "--stops", tmp_path / "gtfs.zip").stdout

    visits = read(tmp_path / "out" / "stop_visits.csv")
    assert [visit["stop_id"] for visit in visits if visit["trip_id_performed"] == "1"] == ["SA", "own:2", "C", "D"]
    assert "own ids: 'BREE'." in said
    assert "Only in the timetable: 'Bree', 'Somewhere Else'." in said
    listed = {row["op_name"]: row["timetable_id"] for row in read(tmp_path / "out" / "station_matches.csv")}
    assert (listed["CINEY"], listed["CINEY-OOST"], listed["'=FORÊT"]) == ("C", "", "")
    taken_in(tmp_path / "out")


def test_a_station_without_a_position_is_matched_by_a_name_that_only_it_has(other_built, tmp_path):
    stops = save(tmp_path / "stops.txt", "stop_id,stop_name,stop_lat,stop_lon\nL,PASSING LOOP,38,23\nK,Κεντρικός,,\n")
    tides.export_tides(other_built, tmp_path / "out", stops)
    ids = {visit["stop_id"] for visit in read(tmp_path / "out" / "stop_visits.csv")}
    assert ids == set(other_railway.STATIONS) - {"loop 1", "central"} | {"L", "K"}


def test_a_table_too_large_for_one_file_goes_out_by_month_and_replaces_the_last_export(belgian, tmp_path, monkeypatch):
    tides.export_tides(belgian, tmp_path)
    monkeypatch.setattr(tides.limits, "FILE_BYTES", 1200)
    tides.export_tides(belgian, tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["stop_visits_2024-10.csv", "stop_visits_2025-03.csv", "stops.txt", "trips_performed.csv"]


def test_what_cannot_be_exported_is_refused(belgian, ride, tmp_path):
    own = save(tmp_path / "stops.txt", "stop_id,stop_name,stop_lat,stop_lon\n1,A,50,4\n")
    for arguments, cause in [
        (["--stops", own], "needs --tides"),
        (["--tides", "--network"], "cannot be combined"),
        (["--tides", "--stops", own], "would overwrite"),
        (["--tides", "--stops", tmp_path / "absent"], "There is no file"),
        (["--tides", "--stops", save(tmp_path / "notes", "a,b\n")], "is not a GTFS list of stops"),
    ]:
        assert cause in ride(belgian, "export", tmp_path, *arguments, succeeds=False).output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes", "stops.txt"]


@needs_shared
def test_the_belgian_stations_of_a_real_timetable_are_matched(tmp_path):
    folder, sample = DataFolder(tmp_path / "data"), SHARED / "sample"
    ingest(folder, [*sample.glob("raw/*.csv"), sample / "awkward/turn-back.csv"])
    build(folder)
    found = tides.export_tides(folder, tmp_path / "out", sample / "gtfs/timetable-2019-06.zip").matches.to_pandas()
    belgian = found[found.timetable_id.str.match("S?88")]
    assert belgian.op_id.notna().mean() >= 0.97
    names = dict(zip(belgian.timetable_name, belgian.op_name, strict=True))
    assert (names["Gand-Saint-Pierre"], names["Bruxelles-Midi"]) == ("GENT-SINT-PIETERS", "BRUSSEL-ZUID")
    assert names["Charleroi-Sud"] == "CHARLEROI-CENTRAL"
