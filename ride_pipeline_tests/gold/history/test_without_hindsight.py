import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from ride_pipeline.gold.arrays import DAY, HOUR, seconds
from ride_pipeline.gold.history.expected import expected_journeys
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.history.usual_lines import with_usual_lines
from ride_pipeline.gold.journeys import NEVER, STOP, UNKNOWN
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline_tests.building import rows

TODAY, NOW = date(2025, 4, 2), int(seconds(datetime(2025, 4, 2, 8, 15)))


def history_of(folder, until=NOW):
    return History(folder, until, BuiltTier(folder, "small").artifacts.summary.profile)


def test_history_has_no_later_trains_stops_lines_or_routes(built):
    known, real = history_of(built).journeys(TODAY, TODAY), history_of(built).as_run(TODAY, TODAY)

    assert set(known.train_id) == set(real.train_id[real.window[0] <= NOW]) != set(real.train_id)
    ahead = known.observed == NEVER
    assert np.bincount(known.journey_of_event[ahead]).max() == 15
    assert set(known.arr_line[ahead]) | set(known.dep_line[ahead]) == {""} != set(known.arr_line[~ahead])
    assert set(known.route[known.first_step[:-1][np.roll(ahead, -1) & ~known.is_last]]) == {STOP, UNKNOWN}


def test_usual_lines_and_routes_are_those_of_earlier_days(built):
    history = history_of(built)
    blank = history.journeys(TODAY, TODAY)
    real = history.as_run(TODAY, TODAY).known_at(NOW)

    usual = with_usual_lines(blank, history)

    for lines in ("arr_line", "dep_line"):
        assert np.mean(np.asarray(getattr(usual, lines)) == np.asarray(getattr(real, lines))) > 0.95
    np.testing.assert_array_equal(usual.route, real.route)


def test_on_the_first_day_of_data_no_line_is_usual(built):
    history = history_of(built)

    usual = with_usual_lines(history.as_run(date(2025, 3, 20), date(2025, 3, 20)), history)

    assert (set(usual.arr_line), set(usual.route)) == ({""}, {STOP, UNKNOWN})


def test_without_a_timetable_the_trains_of_like_days_are_expected(built):
    real = history_of(built, NOW + DAY).as_run(TODAY, TODAY)

    expected = expected_journeys(history_of(built, NOW - 8 * HOUR), np.array([TODAY], "datetime64[D]"), 15)

    assert (expected.observed == NEVER).all()
    starts = [set(zip(found.train_id, found.planned[found.first[:-1]], strict=True)) for found in (expected, real)]
    assert len(starts[0] & starts[1]) > 0.9 * len(starts[1])


@pytest.mark.parametrize("runs_today", [True, False, None], ids=["today", "tomorrow", "no calendar"])
def test_a_timetable_that_covers_the_day_says_which_trains_are_expected(own_other_built, tmp_path, runs_today):
    stops = rows(own_other_built, "select stop_id, op_name, lat, lon, op_id from silver.op_nodes where lat > 0 limit 3")
    times = ["23:50:00,23:50:00", "24:00:00,24:02:00", "24:10:00,24:10:00"]
    tables = {
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *(",".join(map(str, stop[:4])) for stop in stops)],
        "trips": ["route_id,service_id,trip_id,trip_short_name", "night,extra,t1,999"],
        "calendar_dates": ["service_id,date,exception_type", f"extra,{TODAY + timedelta(not runs_today):%Y%m%d},1"],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"]
        + [f"t1,{n},{stop[0]},{time}" for n, (stop, time) in enumerate(zip(stops, times, strict=True))],
    }
    if runs_today is None:
        del tables["calendar_dates"]
    with zipfile.ZipFile(tmp_path / "gtfs.zip", "w") as archive:
        for name, lines in tables.items():
            archive.writestr(f"{name}.txt", "\n".join(lines))
    ingest_file(own_other_built, tmp_path / "gtfs.zip")

    expected = expected_journeys(history_of(own_other_built), np.array([TODAY], "datetime64[D]"), 15)

    assert (list(expected.train_id) == ["999"]) == bool(runs_today)
    if runs_today:
        assert expected.op_id.tolist() == [stops[n][4] for n in (0, 1, 1, 2)]
        assert ((expected.planned - seconds(TODAY) - DAY) // 60).tolist() == [-10, 0, 2, 10]
    else:
        assert len(expected) > 10
