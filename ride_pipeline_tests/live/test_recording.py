import json

import pandas as pd
import pytest

from ride_pipeline.sources.gtfs.recorded_days import recording_path
from ride_pipeline.sources.gtfs.tracker import replayed
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.live.small_feed import at, delays, message, started, stop, trip, write_timetable

DAY = pd.Timestamp("2025-03-12").date()
POLLS = [
    message("8:02", trip("day", stop("A_1", departure=60), stop("B", 300, 300)), trip("loop", kind="CANCELED")),
    message("8:14", trip("day", stop("B", 120, 60), stop("C", 600, 600)), trip("quiet", stop("E", departure=0))),
    message("8:27", trip("day", stop("C", 180, 180), stop("D", 900, 900)), trip("quiet", stop("E", departure=0))),
    message("8:28", trip("day", stop("C", 180, 180), stop("D", 900, 900))),
]


def test_the_recording_gives_what_the_service_tracked(service, folder):
    for poll in POLLS:
        service.take(poll)

    again, tracked = (
        found.events.sort_values(["trip", "stop_sequence", "side"])
        for found in (replayed(folder, [DAY]), service._tracker)
    )

    pd.testing.assert_frame_equal(again.reset_index(drop=True), tracked.reset_index(drop=True))


def test_analysts_get_what_was_observed_and_no_forecast(service, folder):
    for poll in POLLS:
        service.take(poll)
    service.take(message(at("1:30", "2025-03-13"), trip("night", stop("A_1", departure=3600))))

    build(folder)

    visits = "select arrival_delay_sec, departure_delay_sec, is_stop from silver.stop_visits where train_id = '100'"
    seen = [
        (None, 60, True),
        (120, 60, True),
        (None, None, False),
        (180, 180, True),
        (None, None, True),
        (None, None, True),
    ]
    assert rows(folder, f"{visits} order by stop_seq") == seen
    assert rows(folder, "select train_id, cancelled, in_benchmark from silver.trips order by 1") == [
        ("100", False, True),
        ("101", False, True),
        ("102", False, False),  # exactly an hour off
        ("103", True, False),
    ]


def test_after_a_kill_in_the_midst_of_a_write_it_goes_on_where_it_was(service, folder):
    service.take(POLLS[0])
    with recording_path(folder, DAY).open("ab") as file:
        file.write(b"\x00\x00\x01\x00half a frame")

    again = started(folder)
    again.take(message("8:05", trip("day", stop("B", 300, 300))))

    assert delays(again)["B A"] == 60  # the departure that only the first poll had
    assert replayed(folder, [DAY]).events.until.max() == at("8:05")


@pytest.mark.parametrize("checkpoint", ["kept", "damaged"])
def test_a_restart_tracks_what_an_unbroken_service_does(service, folder, checkpoint):
    for poll in POLLS:  # the last is too soon after the one before to be saved
        service.take(poll)
    if checkpoint == "damaged":
        next((folder.state / "cache" / "tracker").iterdir()).write_bytes(b"damaged")

    again = started(folder)
    for one in (again, service):
        one.take(message("8:29", trip("day", stop("D", 840, 840))))

    restored, unbroken = (
        one._tracker.events.sort_values(["trip", "stop_sequence", "side"], ignore_index=True)
        for one in (again, service)
    )
    pd.testing.assert_frame_equal(restored, unbroken)


def test_a_new_timetable_takes_over_and_each_poll_keeps_its_own(service, folder, tmp_path):
    service.take(POLLS[0])
    ingest_file(folder, write_timetable(tmp_path / "new.zip", prefix="gt:"))

    service.load_timetable(fetch=False)
    service.take(message("8:05", trip("gt:quiet", stop("E", departure=30))))

    assert set(delays(service).values()) == {30}
    assert set(replayed(folder, [DAY]).events.trip_id) == {"day", "loop", "gt:quiet"}


def test_the_score_compares_three_forecasts_on_what_then_happened(service, folder, ride):
    assert "No published forecast" in ride(folder, "leaderboard", "--live").stderr
    service.take(POLLS[0])
    service.take(POLLS[1])

    board = {found["model"]: found for found in json.loads(ride(folder, "leaderboard", "--live", "--json").stdout)}

    # At 8:02 it had left 60 s late, and the operator said 300 s for B. It came 120 s late, and left 60 s late.
    assert {name: (found["targets"], found["mae"]) for name, found in board.items()} == {
        "ours": (2, 30),
        "translation": (2, 30),
        "operator": (2, 210),
    }
    assert board["operator"]["by_horizon"]["10:15"]["mae"] == pytest.approx(210)
    assert "ours (translation)" in ride(folder, "leaderboard", "--live").stdout
