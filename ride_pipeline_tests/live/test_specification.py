"""The rules of GTFS-Realtime, seen in what the service publishes."""

import json

import numpy as np
import pytest
from google.protobuf import json_format
from google.transit import gtfs_realtime_pb2 as realtime

from ride_pipeline.errors import RideError
from ride_pipeline.sources.gtfs.realtime import decode
from ride_pipeline_tests.live.small_feed import at, delays, forecasts, live_folder, message, started, stop, trip
from ride_pipeline_tests.shared import SHARED, needs_shared

NO_DATA, SKIPPED = ({"schedule_relationship": kind} for kind in ("NO_DATA", "SKIPPED"))
OPERATOR = "operator_delay_sec"


def published(service):
    feed = realtime.FeedMessage.FromString(service.published.protobuf)
    return {entity.trip_update.trip.trip_id: entity.trip_update for entity in feed.entity}


@pytest.mark.parametrize("left", [120, "8:02"], ids=["delay", "time"])
def test_a_delay_carries_on_to_the_last_stop_and_run_throughs_are_not_shown(service, left):
    service.take(message("8:05", trip("day", stop("A_1", departure=left))))

    calls = ["B A", "B D", "C A", "C D", "D A", "D D", "E A"]
    assert delays(service) == delays(service, OPERATOR) == dict.fromkeys(calls, 120)
    assert forecasts(service)[0]["planned"] == "2025-03-12T08:10:00+01:00"
    first = published(service)["day"].stop_time_update[0]
    assert (first.stop_id, first.stop_sequence, first.arrival.delay, first.arrival.time) == ("B", 20, 120, at("8:12"))


def test_a_time_still_to_come_is_the_operators_forecast_and_no_observation(service):
    service.take(message("8:05", trip("day", stop("A_1", departure=60), stop("B", 600, 600))))

    assert (set(delays(service).values()), set(delays(service, OPERATOR).values())) == ({60}, {600})


def test_an_overdue_train_is_not_forecast_in_the_past(service):
    service.take(message("8:15", trip("day", stop("A_1", departure=0), stop("B", 600, 600))))

    assert set(delays(service).values()) == {300}


def test_a_delay_carries_over_a_skipped_stop_and_ends_at_no_data(service):
    service.take(message("8:05", trip("day", stop("A_1", departure=60), stop("B", **SKIPPED), stop("D", **NO_DATA))))

    assert delays(service, OPERATOR) == {"C A": 60, "C D": 60, "D A": None, "D D": None, "E A": None}
    skipped = published(service)["day"].stop_time_update[0]
    assert (skipped.stop_id, skipped.schedule_relationship) == ("B", skipped.SKIPPED)


def test_a_trip_that_opens_with_no_data_is_ahead_of_those_stops(service):
    service.take(message("8:18", trip("day", stop("A_1", **NO_DATA), stop("B", **NO_DATA), stop("C", 0, 0))))

    assert delays(service) == dict.fromkeys(["C A", "C D", "D A", "D D", "E A"], 0)


def test_trips_that_are_cancelled_unlisted_buses_or_without_data_get_no_forecast(service):
    coach, silent = trip("coach", stop("A_1", departure=60)), trip("loop", stop("A_1", **NO_DATA))
    service.take(message("8:05", trip("day", kind="CANCELED"), coach, silent))

    assert forecasts(service) == []
    assert {name: update.trip.schedule_relationship for name, update in published(service).items()} == {"day": 3}
    shown = {call["train_id"]: call["status"] for call in json.loads(service.published.board.of_station("C"))}
    assert shown == {"100": "cancelled", "101": "planned", "103": "planned"}


def test_added_and_duplicated_trips_are_forecast(service):
    added = trip(
        "extra", {"stop_id": "C", "departure": {"time": at("8:03"), "delay": 60}}, stop("D", "8:20"), kind="ADDED"
    )
    copy = {"trip_id": "again", "start_date": "20250312", "start_time": "08:02:00"}
    duplicated = trip("quiet", stop("E", departure="8:04"), kind="DUPLICATED", trip_properties=copy)

    service.take(message("8:05", added, duplicated))

    assert list(delays(service, train="extra")) == ["D A"]
    assert delays(service, train="again") == {"D A": 120, "D D": 120, "C A": 120}
    assert forecasts(service, train="again")[0]["planned"] == "2025-03-12T08:12:00+01:00"


def test_just_after_midnight_an_update_without_a_date_is_yesterdays_trip(service):
    service.take(message(at("0:10", "2025-03-13"), trip("night", stop("B", 60, 60), start_date="")))

    first = forecasts(service)[0]
    assert (first["service_date"], first["planned"]) == ("2025-03-12", "2025-03-13T00:20:00+01:00")


@pytest.mark.parametrize(("day", "offset"), [("2025-03-30", "+02:00"), ("2025-10-26", "+01:00")])
def test_on_a_day_when_the_clocks_change_the_timetable_counts_from_noon(service, day, offset):
    service.take(message(at("8:05", day), trip("day", stop("A_1", departure=0), start_date=day.replace("-", ""))))

    assert forecasts(service)[0]["planned"] == f"{day}T08:10:00{offset}"


def test_another_platform_is_the_same_call_and_a_loop_is_told_by_its_times(service):
    moved = trip("day", stop("A", departure=0), stop("C_2", 300, 300), stop("D_7", 240, 240))
    service.take(message("8:05", moved, trip("loop", stop("A_1", departure=0), stop("B", "8:33", "8:34"))))

    assert [delays(service, OPERATOR, train="100")[call] for call in ("B D", "C A", "D A")] == [0, 300, 240]
    assert forecasts(service, stop="C_2") == forecasts(service, train="day", stop="C") != []
    assert [row[OPERATOR] for row in forecasts(service, train="loop", stop="B")] == [0, 0, 180, 180]


def test_a_trip_that_is_exactly_an_hour_off_is_not_believed(service):
    service.take(message("9:15", trip("day", stop("A_1", departure="9:00"), stop("B", "9:10", "9:12"))))

    assert forecasts(service) == []


def test_times_never_run_backwards_whatever_the_feed_says(service):
    random = np.random.default_rng(0)
    for now in range(at("7:58"), at("8:45"), 180):
        stops = [stop(name, *random.integers(-400, 900, 2).tolist()) for name in "ABCDE" if random.random() < 0.6]
        service.take(message(now, trip("day", *stops)))
        for update in published(service).values():
            times = [event.time for call in update.stop_time_update for event in (call.arrival, call.departure)]
            assert [now, *filter(None, times)] == sorted([now, *filter(None, times)])


def test_both_kinds_of_json_read_as_protobuf_does():
    body = message("8:05", trip("day", stop("A_1", departure="8:02"), stop("B", **NO_DATA), timestamp=at("8:04")))
    feed = realtime.FeedMessage.FromString(body)
    numbers = json_format.MessageToDict(feed, use_integers_for_enums=True)
    numbers["entity"][0]["tripUpdate"]["timestamp"] = {"low": at("8:04"), "high": 0, "unsigned": True}

    for text in (json.dumps(numbers), json_format.MessageToJson(feed, preserving_proto_field_name=True)):
        assert decode(b"\xef\xbb\xbf" + text.encode()) == feed


@pytest.mark.parametrize(
    "body", [b"", b"<html>Sorry</html>", b'{"entity": [', b"{}", message("8:05", trip("day"))[:-3]]
)
def test_what_is_no_whole_feed_is_refused(body):
    with pytest.raises(RideError):
        decode(body)


@needs_shared
def test_sncbs_captures_are_read(tmp_path):
    samples = SHARED / "sample/gtfs"
    service = started(live_folder(tmp_path / "data", samples / "timetable-2019-06.zip"))

    service.take((samples / "trip-updates-2019-06-04.pb").read_bytes())

    trips = {row["trip_id"] for row in forecasts(service)}
    assert 270 < len(trips) < 340  # 290 are running by the timetable, and some are late or about to leave
    assert trips <= published(service).keys()
    assert len(decode((samples / "trip-updates-2026-03-28.json").read_bytes()).entity) > 100
