import random
import shutil
import zipfile
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.registry import rail_days
from ride_pipeline.sources.tides.bronze import DAY_RULES
from ride_pipeline.sources.tides.read import read_stop_visits
from ride_pipeline.sources.tides.times import define_clock
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline_tests.other_railway import write_csv
from ride_pipeline_tests.tides_rows import irish_folder, plain_trip, stops_in_line, take, trip


@pytest.fixture
def folder(tmp_path):
    return irish_folder(tmp_path / "data")


def many(count=10, **options):
    return [row for number in range(count) for row in plain_trip(f"t{number}", "ABC", **options)]


def rows_by_day(folder, kind="stop_visits"):
    return {day: raw.details["days"][day] for day, raw in DAY_RULES[kind].files(folder).items()}


def test_files_are_recognized_by_content_and_the_standards_other_tables_are_skipped(folder, other_files, tmp_path):
    given = tmp_path / "given"
    given.mkdir()
    for number, path in enumerate(other_files):
        shutil.copy(path, given / f"{number}.dat")
    ping = {"location_ping_id": 1, "service_date": "2025-03-20", "trip_id_performed": "a", "stop_id": "port"}
    write_csv(given / "vehicle_locations.csv", [ping | {"trip_stop_sequence": 1, "vehicle_id": "v"}])
    assert [outcome.status for outcome in ingest(folder, [given])] == [Status.KEPT] * 3 + [Status.SKIPPED]
    assert [raw.kind for raw in raw_files(folder)] == ["stops", "stop_visits", "trips_performed"]
    assert (len(rail_days(folder)), is_infrabel(folder)) == (16, False)
    assert {outcome.status for outcome in ingest(folder, other_files)} == {Status.UNCHANGED}


def test_every_spelling_of_a_time_gives_its_instant_or_its_clock_time(tmp_path):
    chance, written, expected = random.Random(1), [], []
    for _ in range(300):
        moment = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(seconds=chance.randrange(365 * 86_400))
        shifted = moment.astimezone(timezone(timedelta(minutes=chance.choice([-480, -210, 0, 60, 345, 780]))))
        zoned = [f"{moment:%FT%TZ}", shifted.isoformat(), f"{shifted:%F %T.250%z}", f"{moment:%F %T} UTC"]
        written.append(text := chance.choice([*zoned, f"{moment:%FT%T}", f"{moment:%d.%m.%Y %T}"]))
        expected.append((moment.replace(tzinfo=None), text in zoned))
    rows = [plain_trip(n, "A")[0] | {"actual_departure_time": text} for n, text in enumerate(written)]
    read = read_stop_visits(write_csv(tmp_path / "v.csv", rows)).to_pydict()
    assert list(zip(read["actual_departure_time"], read["actual_departure_time_is_utc"], strict=True)) == expected


@pytest.mark.parametrize("name", ["Europe/Dublin", "America/St_Johns", "Australia/Lord_Howe", "Asia/Tokyo"])
def test_the_clock_macros_agree_with_the_time_zone_database(name):
    zone, db = ZoneInfo(name), duckdb.connect()
    define_clock(db, zone, date(2025, 3, 1), date(2025, 11, 30))
    found = db.execute(
        "select t, t + utc_offset(t), to_utc_before(t), to_utc_after(t) "
        "from range(timestamp '2025-03-01', timestamp '2025-12-01', interval 30 minute) as times(t)"
    ).fetchall()

    def convert(time, source, target, fold=0):
        return time.replace(tzinfo=source, fold=fold).astimezone(target).replace(tzinfo=None)

    assert found == [(t, convert(t, UTC, zone), convert(t, zone, UTC), convert(t, zone, UTC, 1)) for t, *_ in found]


def test_ids_are_any_text(tmp_path):
    ids = ["007", "7", "1e3", "None", "null", "a,b", "it's", "東京", "=1+1", "x" * 300]
    rows = [plain_trip(text, ["A"])[0] | {"stop_id": text} for text in ids]
    read = read_stop_visits(write_csv(tmp_path / "v.csv", rows)).to_pydict()
    assert read["stop_id"] == read["trip_id_performed"] == ids


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"actual_arrival_time": "2025-02-30T08:00:00Z"}, "actual_arrival_time"),
        ({"actual_arrival_time": "2025-06-02"}, "is not a date with a time"),
        ({"stop_id": "NA"}, "stop_id is empty"),
        ({"trip_stop_sequence": "second"}, "is not a whole number"),
        ({"schedule_relationship": "Perhaps"}, "is not one of Scheduled, Skipped"),
        ({"trip_stop_sequence": 1}, "trip_stop_sequence of line 2"),
    ],
)
def test_a_bad_row_is_set_aside_and_too_many_refuse_the_file(folder, change, cause):
    rows = many()
    refused = take(folder, visits=[row | change if row["stop_id"] == "B" else row for row in rows])[0]
    assert refused.failed and cause in refused.message and not raw_files(folder)
    rows[1] |= change
    kept = take(folder, visits=rows)[0]
    assert "1 bad row set aside: line 3" in kept.message and rows_by_day(folder) == {"2025-06-02": 29}
    assert cause in (folder.root / kept.raw.details["set_aside_in"]).read_text()


def test_exact_repeats_count_once(folder):
    assert "leaves out 30" in take(folder, visits=many() * 2)[0].message
    assert rows_by_day(folder) == {"2025-06-02": 30}


def test_a_file_without_what_is_needed_or_with_ambiguous_times_is_refused(folder):
    timeless = [{name: value for name, value in row.items() if "actual" not in name} for row in many()]
    assert "lacks the column ACTUAL_ARRIVAL_TIME" in take(folder, visits=timeless)[0].message
    counted = [row | {"actual_arrival_time": 1748851200} for row in many()]
    assert "may be of UTC or of local time" in take(folder, visits=counted)[0].message
    assert not raw_files(folder)


def test_a_later_file_replaces_its_days_unless_it_would_halve_one(folder):
    take(folder, first=many() + many(day="2025-06-03"))
    assert "It replaces 1 day" in take(folder, second=many(8, day="2025-06-03") + many(day="2025-06-04"))[0].message
    assert "--replace" in take(folder, third=many(2))[0].message
    assert rows_by_day(folder) == {"2025-06-02": 30, "2025-06-03": 24, "2025-06-04": 30}


@pytest.mark.parametrize("by", [["service_date"], ["service_date", "stop_id"], ["stop_id", "service_date"], []])
def test_a_partitioned_folder_is_read_whole_however_its_days_are_split(folder, tmp_path, by):
    visits = pd.DataFrame(many() + many(day="2025-06-03"))
    for column in visits.filter(like="_time"):
        visits[column] = pd.to_datetime(visits[column]).dt.tz_localize("Europe/Dublin")
    # Each day's trips are the same bytes, since the day is only in the directory's name.
    trips = visits[["service_date", "trip_id_performed"]].drop_duplicates().assign(vehicle_id="v", route_id="r")
    options = {"format": "parquet", "partitioning_flavor": "hive", "max_rows_per_file": 7, "max_rows_per_group": 7}
    for name, table, keys in (("visits", visits, by), ("trips", trips, by[:1] and ["service_date"])):
        table = pa.Table.from_pandas(table, preserve_index=False)
        ds.write_dataset(table, tmp_path / "lake" / name, partitioning=keys or None, **options)
    assert {outcome.status for outcome in ingest(folder, [tmp_path / "lake"])} == {Status.KEPT}
    assert rows_by_day(folder) == {"2025-06-02": 30, "2025-06-03": 30}
    assert rows_by_day(folder, "trips_performed") == {"2025-06-02": 10, "2025-06-03": 10}
    assert {outcome.status for outcome in ingest(folder, [tmp_path / "lake"])} == {Status.UNCHANGED}

    part = max((tmp_path / "lake" / "visits").rglob("*.parquet"))
    part.write_bytes(part.read_bytes()[:-20])
    (refused,) = [outcome for outcome in ingest(folder, [tmp_path / "lake"]) if outcome.status != Status.UNCHANGED]
    assert refused.failed and part.name in refused.message


def write_timetable(path, stops, trips="trip_id\n1\n", zone="Europe/Dublin"):
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(write_csv(path.with_name("stops"), stops), "gtfs/stops.txt")
        archive.writestr("gtfs/agency.txt", f"agency_name,agency_timezone\nRail,{zone}\n")
        archive.writestr("gtfs/trips.txt", trips)
        archive.writestr("gtfs/stop_times.txt", "trip_id,stop_id\n1,A\n")
    return path


def test_a_timetable_is_kept_whole_and_a_new_one_even_if_its_stops_are_the_same(folder, tmp_path):
    path = write_timetable(tmp_path / "gtfs.zip", stops_in_line("ABC"))
    (kept,) = ingest(folder, [path])
    assert kept.raw.kind == "timetable" and kept.raw.path(folder).read_bytes() == path.read_bytes()
    assert ingest(folder, [path])[0].status == Status.UNCHANGED
    (newer,) = ingest(folder, [write_timetable(path, stops_in_line("ABC"), "trip_id\n2\n", "Europe/London")])
    assert newer.status == Status.KEPT and "'Europe/London', but [railway]" in newer.message

    shutil.rmtree(folder.state / "cache")  # so that the stops come out of the archive in raw again
    assert "another railway's" in take(folder, stops=stops_in_line("XYZ", lon=20))[0].message
    path.write_bytes(path.read_bytes().replace(b"1,A\n", b"1,B\n"))
    assert "damaged" in ingest(folder, [path])[0].message


def test_a_list_of_stops_and_a_timetable_override_each_other_in_the_order_given(folder, tmp_path):
    listed = write_csv(tmp_path / "stops.txt", stops_in_line("ABC"))
    timetable = write_timetable(tmp_path / "gtfs.zip", stops_in_line("ABCD"))
    for paths, latest in ([listed, timetable], "timetable"), ([listed], "stops"), ([timetable], "timetable"):
        assert {outcome.status for outcome in ingest(folder, paths)} == {Status.KEPT}
        assert {outcome.status for outcome in ingest(folder, paths)} == {Status.UNCHANGED}
        assert raw_files(folder)[-1].kind == latest
    ingest(folder, [timetable, listed])
    assert raw_files(folder)[-1].kind == "stops"


def test_infrabels_files_and_tides_do_not_mix(tmp_path, small_files, other_files):
    for name, first, second in (("a", small_files, other_files), ("b", other_files, small_files[:3])):
        folder = DataFolder(tmp_path / name)
        ingest(folder, first[:1])
        outcomes = ingest(folder, second)
        assert all(outcome.failed and "holds one railway" in outcome.message for outcome in outcomes)
        assert len(raw_files(folder)) == 1


def test_a_second_railway_is_refused_but_renumbered_stops_are_not(folder):
    take(folder, stops=stops_in_line("ABC"), visits=many())
    abroad = take(
        folder,
        same_ids=stops_in_line("ABC", lon=20),
        other_ids=stops_in_line("XYZ", lon=20),
        visits=plain_trip("t", "XYZ", day="2025-06-03"),
    )
    assert all(outcome.failed and "holds one railway" in outcome.message for outcome in abroad)
    renumbered = take(folder, stops=stops_in_line("XYZ"), visits=plain_trip("t", "XYZ", day="2025-06-03"))
    assert [outcome.status for outcome in renumbered] == [Status.KEPT] * 2
    assert not take(folder, replace=True, visits=trip("t", "Q - 08:00 - 08:00", day="2025-06-04"))[0].failed


def test_stations_outside_belgium_ask_for_the_railway_setting(tmp_path):
    assert "under [railway]" in take(DataFolder(tmp_path / "irish"), stops=stops_in_line("ABC"))[0].message
    assert "[railway]" not in take(DataFolder(tmp_path / "belgian"), stops=stops_in_line("ABC", 50.5, 4.4))[0].message
