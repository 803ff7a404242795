from datetime import datetime

import pandas as pd
import pytest

from ride_pipeline.silver.as_of import clean_as_of, read_own_rows
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import other_railway
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.tides_rows import DAY, irish_folder, plain_trip, stops_in_line, take_and_build, trip

AUTUMN, SPRING = "2025-10-25", "2025-03-29"  # in Dublin, 01:00 to 02:00 comes twice, or not at all, the night after


def performed(name, **columns):
    return {"service_date": DAY, "trip_id_performed": name, "vehicle_id": "v"} | columns


def night(name, day, *calls):
    """A train of the small hours after its service day. A call is its stop, its planned and its actual time."""
    after = {AUTUMN: "2025-10-26T", SPRING: "2025-03-30T"}[day]
    calls = [call.split() for call in calls]
    return trip(name, *(f"{stop}{f' {after}{plan}' * 2}{f' {after}{real}' * 2}" for stop, plan, real in calls), day=day)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """One train for each hard case, on a line from A to E."""
    visits = [
        *plain_trip("plain", "ABCDE"),
        *trip("holes", "A - 08:00 - -", "B 08:10 08:11 - 08:13", "C 08:20 08:21 - -", "D 08:30 - 08:34 -"),
        *trip("equal", "A 08:00 08:00 07:40 08:01", "B 08:10 08:10 - 08:12", "C 08:20 08:20 08:23 08:50"),
        *trip("zones", f"A - {DAY}T07:00:00Z - 08:01", f"B {DAY}T10:10:00+03:00 - {DAY}T08:12:00+01:00 -"),
        *trip("midnight", "A - 23:50 - 23:59", "B 24:05 - 2025-06-03T00:15:00 -"),
        *trip(
            "changed",
            "A - 08:00 - 08:00",
            "B 08:10 08:11 08:10 08:10 schedule_relationship=Skipped",
            "C - - 08:20 08:21 schedule_relationship=Added",
            "D 08:30 08:31 08:30 08:31 schedule_relationship=Missing",
            "E 08:40 - 08:45 -",
        ),
        *trip("wobble", "A - 08:00 - 08:00", "B 08:10 08:11 08:13 08:12", "C 08:20 - 08:22 -"),
        *trip("impossible", "A - 08:00 - 08:00", "B 08:10 08:11 08:10 07:30", "C 08:20 - 08:22 -"),
        *trip("very late", "A - 08:00 - 08:00", "B 08:10 - 13:10 -"),
        *trip("unseen", "A - 08:00 - -", "B 08:10 - - -"),
        *trip("called off", "A - 08:00 - 08:00", "B 08:10 - 08:10 -"),
        *plain_trip("back and forth", "ABCBA"),
        *plain_trip("first half", ["A", "B-1"]),
        *plain_trip("second half", ["B-2", "C"]),
        *night("autumn", AUTUMN, "A 00:40 00:45", "B 01:30 01:35", "C 01:57 01:02", "D 01:20 01:25", "E 02:10 02:15"),
        *night("autumn, zoned", AUTUMN, "A 00:50Z 00:55Z", "B 00:58Z 01:03Z", "C 01:20Z 01:25Z"),
        *night("autumn, second hour", AUTUMN, "A 01:40 01:45", "B 01:58 02:03", "C 02:10 02:15"),
        *night("spring", SPRING, "A 00:40 00:45", "B 00:58 02:03", "C 02:20 02:25"),
    ]
    trips = [
        performed("plain", trip_id_scheduled="P1", route_id="12.0", route_type="Rail", route_type_agency="IC"),
        performed("holes", route_type="Rail"),
        performed("called off", schedule_relationship="Canceled"),
        performed("never left", schedule_relationship="Canceled"),
        performed("first half", trip_id_scheduled="split"),
        performed("second half", trip_id_scheduled="split"),
    ]
    stops = [*stops_in_line("ABCDE"), *({"stop_id": f"B-{n}", "stop_name": n, "parent_station": "B"} for n in "12")]
    folder = irish_folder(tmp_path_factory.mktemp("awkward") / "data")
    take_and_build(folder, visits=visits[::-1], trips=trips, stops=stops)
    return folder


def events_of(folder, train):
    query = "select stop_id, event_type, strftime(planned_ts, '%H:%M'), delay_sec from silver.events"
    found = rows(folder, f"{query} join silver.op_nodes using (op_id) where train_id = '{train}' order by event_seq")
    return [" ".join(map(str, event)) for event in found]


@pytest.mark.parametrize(
    ("train", "events"),
    [
        ("holes", ["B D 08:11 120", "D A 08:30 240"]),
        ("equal", ["A D 08:00 60", "B P 08:10 120", "C A 08:20 180"]),
        ("zones", ["A D 08:00 60", "B A 08:10 120"]),
        ("midnight", ["A D 23:50 540", "B A 00:05 600"]),
        ("changed", ["A D 08:00 0", "E A 08:40 300"]),
        ("wobble", ["A D 08:00 0", "B A 08:10 180", "C A 08:20 120"]),
        ("back and forth", ["A D 08:00 60", "B P 08:10 60", "C P 08:20 60", "A A 08:40 60"]),
        ("second half", ["B D 08:00 60", "C A 08:10 60"]),
    ],
)
def test_the_benchmark_has_the_observed_events_with_the_times_of_the_source(awkward, train, events):
    assert events_of(awkward, train) == events


def test_a_delay_is_time_that_passed_on_the_nights_when_clocks_change(awkward):
    nights = f"where service_date <> '{DAY}'"
    assert rows(awkward, f"select count(*), list(distinct delay_sec) from silver.events {nights}") == [(14, [300])]
    assert rows(awkward, f"select distinct arrival_delay_sec from silver.stop_visits {nights}") == [(300,)]
    clock = "select strftime(observed_arrival, '%H:%M') from silver.stop_visits where train_id = 'autumn, zoned'"
    assert rows(awkward, f"{clock} order by stop_seq") == [("01:55",), ("01:03",), ("01:25",)]


def test_a_path_leads_through_the_stations_where_nothing_was_observed(awkward):
    paths = dict(rows(awkward, "select train_id, deduced_paths from silver.journeys"))
    assert paths["P1"] == [[1], [2], [3], [4]]
    assert (paths["holes"], paths["changed"]) == ([[2, 3]], [[1, 2, 3, 4]])
    assert paths["back and forth"] == [[1], [2], [2, 1]]


def test_analysts_get_every_trip_and_the_benchmark_says_why_it_lacks_some(awkward):
    assert dict(rows(awkward, "select train_id, rule from silver.rejected_journeys")) == {
        "impossible": "observed_time_order",
        "very late": "delay_bounds",
        "unseen": "never_observed",
        "called off": "cancelled",
        "never left": "cancelled",
    }
    query = "select train_id, (relation, category, final_delay_sec, cancelled, in_benchmark) from silver.trips"
    trips = dict(rows(awkward, query))
    assert len(trips) == 19
    assert trips["P1"] == ("12", "IC", 60, False, True) and trips["holes"] == (None, "Rail", 240, False, True)
    assert trips["very late"][2:] == (18_000, False, False) and trips["called off"][2:] == (None, True, False)
    changed = "select is_stop, stop_status, observed_arrival is null from silver.stop_visits where train_id = 'changed'"
    assert rows(awkward, changed)[1:4] == [(False, "Skipped", False), (True, "Added", False), (True, "Missing", True)]


def test_cleaning_counts_account_for_every_event(awkward):
    query = "select rule, count from silver.cleaning_counts where month = '2025-06-01' and action = 'left_out'"
    assert dict(rows(awkward, query)) == {
        "dropped_journey": 10,
        "skipped_stop": 2,
        "no_planned_time": 1,
        "not_observed": 6,
        "out_of_order": 1,
        "duplicate_event": 1,
    }


def test_a_whole_railway_has_its_tracks_its_passengers_and_no_time_that_its_files_lack(other_built, other_files):
    links = (
        "select u.stop_id, v.stop_id from silver.node_links join silver.op_nodes u on u.op_id = u_node_id "
        "join silver.op_nodes v on v.op_id = v_node_id"
    )
    assert set(map(frozenset, rows(other_built, links))) == other_railway.LINKS
    given = pd.read_csv(other_files[1])
    assert rows(other_built, "select count(*), sum(boardings), sum(departure_load) from silver.stop_visits") == [
        (len(given), given.boarding_1.sum(), given.departure_load.sum())
    ]
    times = pd.to_datetime(given.filter(like="actual_").stack().dropna()).dt.tz_convert("Europe/Athens")
    observed = [time for (time,) in rows(other_built, "select observed_ts from silver.events")]
    assert set(observed) <= set(times.dt.tz_localize(None)) and len(observed) > 0.99 * len(times)


def test_later_files_change_no_id_and_rebuild_only_the_months_that_they_bear_on(tmp_path):
    folder = irish_folder(tmp_path / "data")
    may, june = plain_trip("x", "DE", day="2025-05-01"), plain_trip("x", "BD", 15)
    take_and_build(folder, stops=stops_in_line("ABCDE"), early=may + june)
    assert rows(folder, "select deduced_paths from silver.journeys") == [([[2]],), ([[1]],)]

    outcomes = take_and_build(folder, july=plain_trip("y", "ABCD", day="2025-07-01"))
    assert rows(folder, "select list(stop_id order by op_id) from silver.op_nodes") == [(list("BDEAC"),)]
    assert rows(folder, "select link_id, u_node_id, v_node_id, is_current from silver.node_links limit 2") == [
        (1, 1, 2, False),
        (2, 2, 3, True),
    ]
    _, express, stopper = (paths for (paths,) in rows(folder, "select deduced_paths from silver.journeys"))
    assert express == [stopper[1] + stopper[2]]
    assert [outcomes["silver.events", month].rebuilt for month in ("2025-05", "2025-06")] == [False, True]


def test_stops_and_settings_that_come_late_correct_the_tables(tmp_path):
    folder = DataFolder(tmp_path / "data")
    visits = trip("x", f"A-1 - {DAY}T07:00:00Z - {DAY}T07:00:00Z", f"12.0 {DAY}T07:10:00Z - {DAY}T07:11:00Z -")
    warnings = take_and_build(folder, visits=visits)["bronze.stop_visits", "2025-06"].manifests.popitem()[1].warnings
    assert [any(words in text for text in warnings) for words in ("'A-1'", "trips_performed", "[railway]")] == [
        True
    ] * 3
    assert events_of(folder, "x") == ["A-1 D 09:00 0", "12.0 A 09:10 60"]

    stops = [*stops_in_line(["A", "12"]), {"stop_id": "A-1", "stop_name": "1", "parent_station": "A"}]
    take_and_build(folder := irish_folder(folder.root), stops=stops)
    assert events_of(folder, "x") == ["A D 08:00 0", "12 A 08:10 60"]
    assert rows(folder, "select stop_id from silver.op_nodes where op_id <= 2 and not is_current") == [
        ("12.0",),
        ("A-1",),
    ]
    assert not any(outcome.rebuilt for outcome in build(folder).values())


def test_running_trains_keep_the_events_to_come_and_know_nothing_later(awkward, tmp_path):
    calls = "A - 08:00 - -", "B 08:10 08:11 08:12 08:13", "X 08:15 08:15 - -", "D 08:30 08:31 08:33 -", "E 08:40 - - -"
    given = read_own_rows(awkward, other_railway.write_csv(tmp_path / "now.csv", trip("plain", *calls)))
    events, journeys, rejected = clean_as_of(awkward, given, datetime(2025, 6, 2, 8, 20))
    assert events["delay_sec"].to_pylist() == [120, 120, None, None, None] and not len(rejected)
    assert journeys.select(["train_id", "category", "deduced_paths"]).to_pylist() == [
        {"train_id": "P1", "category": "IC", "deduced_paths": [[], [2, 3], [], [4]]}
    ]


def test_a_running_trip_that_is_not_listed_is_described_as_on_an_earlier_day(awkward, tmp_path, caplog):
    def described(name, stops, day):
        path = other_railway.write_csv(tmp_path / "now.csv", plain_trip(name, stops, day=day))
        _, journeys, _ = clean_as_of(awkward, read_own_rows(awkward, path), datetime.fromisoformat(f"{day}T08:05"))
        return [(journey["train_id"], journey["category"]) for journey in journeys.to_pylist()]

    assert described("plain", "BCD", "2025-06-03") == [("P1", "IC")]
    assert described("P1", "ABCDE", "2025-08-01") == [("P1", "IC")]
    assert described("called off", "AB", "2025-06-03") == [("called off", None)]  # not cancelled again
    assert "trips_performed lacks" not in caplog.text
    assert described("holes", "CDE", "2025-06-03") == [("holes", None)]  # another route under the same id
    assert described("plain", "ABCDE", "2025-06-01") == [("plain", None)]
    assert "trips_performed lacks 1 trip ('holes')" in caplog.text


def test_a_code_without_a_position_is_not_taken_for_a_passenger_station(tmp_path):
    folder = irish_folder(tmp_path / "data")
    stops = [*stops_in_line("A"), {"stop_id": "B", "stop_name": "Java", "stop_lat": 53.2, "stop_lon": -7}]
    take_and_build(folder, stops=stops, visits=plain_trip("one", ["A", "MW858", "B", "Mosney"]))
    found = dict(rows(folder, "select op_name, is_passenger_station from silver.stations"))
    assert found == {"Station A": True, "MW858": None, "Java": True, "Mosney": True}
