import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from ride_pipeline.runtime.clock import BRUSSELS
from ride_pipeline.sources.open_meteo.replies import BrokenReplyError, read_reply
from ride_pipeline.store.tables.weather import VARIABLES
from ride_pipeline_tests.shared import SHARED, needs_shared


def reply(day, hours=48):
    """From midnight UTC on the day before. Each value is its hour, counted from the day's own midnight UTC."""
    start = int((datetime(day.year, day.month, day.day, tzinfo=UTC) - timedelta(days=1)).timestamp())
    values = {name: list(range(-24, hours - 24)) for name in VARIABLES}
    return {"hourly": {"time": [start + 3600 * hour for hour in range(hours)], **values}}


@pytest.mark.parametrize(
    ("day", "utc_hours"),
    [
        (date(2025, 1, 15), list(range(-1, 23))),
        (date(2025, 7, 15), list(range(-2, 22))),
        (date(2025, 3, 30), [-1, 0, *range(22)]),
        (date(2025, 10, 26), [-2, -1, 1, *range(2, 23)]),
    ],
)
def test_clock_hours_take_the_right_utc_hour(day, utc_hours):
    rows = read_reply(json.dumps(reply(day)).encode(), [7], day, day, BRUSSELS)
    assert [moment.hour for moment in rows["time"].to_pylist()] == list(range(24))
    assert rows["rain"].to_pylist() == utc_hours


def test_the_doubled_hour_is_the_second_also_where_winter_time_counts_as_daylight_saving():
    day = date(2025, 10, 26)
    rows = read_reply(json.dumps(reply(day)).encode(), [7], day, day, ZoneInfo("Europe/Dublin"))
    assert rows["rain"].to_pylist()[:3] == [-1, 1, 2]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda r: [r, r],
        lambda r: reply(date(2025, 1, 15), hours=40),
        lambda r: reply(date(2025, 1, 16)),
        lambda r: {"hourly": r["hourly"] | {"rain": [1]}},
        lambda r: {"hourly": r["hourly"] | {"rain": ["wet"] * 48}},
        lambda r: {"hourly": r["hourly"] | {"time": None}},
    ],
)
def test_anything_but_what_was_asked_for_is_broken(spoil):
    day = date(2025, 1, 15)
    with pytest.raises(BrokenReplyError):
        read_reply(json.dumps(spoil(reply(day))).encode(), [7], day, day, BRUSSELS)


@needs_shared
@pytest.mark.parametrize(("name", "points"), [("one-location", [1]), ("two-locations", [1, 2])])
def test_a_real_reply_to_another_question_is_not_taken_for_ours(name, points):
    body = (SHARED / f"sample/other-forms/open-meteo-{name}.json").read_bytes()
    with pytest.raises(BrokenReplyError):
        read_reply(body, points, date(2025, 6, 15), date(2025, 6, 15), BRUSSELS)
