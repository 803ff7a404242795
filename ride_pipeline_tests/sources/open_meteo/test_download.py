import json
import logging
import shutil
import socket
from datetime import UTC, date, datetime, timedelta

import pytest
import tenacity

from ride_pipeline.network.step import NETWORK_STEP
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.silver.weather import WEATHER_INDEX, WEATHER_STEP
from ride_pipeline.sources.http import client
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.infrabel.download_exports import fetch_network, fetch_yesterday
from ride_pipeline.sources.infrabel.download_monthly import fetch_months
from ride_pipeline.sources.ingest import ingest, ingest_file
from ride_pipeline.sources.open_meteo import download as open_meteo
from ride_pipeline.sources.open_meteo import plan
from ride_pipeline.sources.open_meteo.download import fetch_weather
from ride_pipeline.sources.open_meteo.plan import missing_weather, revised_weather
from ride_pipeline.sources.open_meteo.quota import Ledger
from ride_pipeline.sources.open_meteo.timeouts import timeout_for
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.weather.coverage import OPEN_METEO
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import other_railway
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.services import PAGE, WEATHER

POINTS = 30
MARCH_29, APRIL_3 = date(2025, 3, 29), date(2025, 4, 3)


class Clock:
    """Sleeping takes no time."""

    def __init__(self):
        self.now = self.start = datetime(2025, 6, 1, 8, 20, tzinfo=UTC).timestamp()

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def run_steps(folder, steps):
    for step in steps:
        for partition in step.wanted(folder):
            assert not run_step(folder, step, partition).failures


@pytest.fixture(scope="module")
def with_points(railway, tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("points"))
    ingest(folder, railway[:4])
    run_steps(folder, STEPS[: STEPS.index(NETWORK_STEP) + 1])
    return folder


@pytest.fixture
def clock(services, monkeypatch):
    clock = Clock()
    services.clock = clock.time
    monkeypatch.setattr(open_meteo, "time", clock)
    monkeypatch.setattr(tenacity.nap, "time", clock)
    return clock


@pytest.fixture
def folder(services, with_points, clock, tmp_path):
    shutil.copytree(with_points.root, tmp_path / "data")
    return services.folder(tmp_path / "data")


def fetch(folder, months=None):
    fetch_weather(folder, report := Report(), months)
    return report


def covered(folder):
    run_steps(folder, [WEATHER_INDEX, WEATHER_STEP])
    return rows(folder, "select count(distinct op_id), min(time)::date, max(time)::date, count(*) from silver.weather")[
        0
    ]


def test_it_covers_the_rail_days_and_one_either_side_once(services, folder):
    assert not fetch(folder).failures
    assert covered(folder) == (POINTS, MARCH_29, APRIL_3, POINTS * 6 * 24)
    assert [get.query["end_date"] for get in services.gets(WEATHER)] == ["2025-04-01", "2025-04-03"]
    assert fetch(folder) == Report() and len(services.gets(WEATHER)) == 2
    mixed_up = "from silver.weather join silver.op_nodes using (op_id) where abs(wind_speed_10m - lat) > 1e-4"
    assert rows(folder, mixed_up) == []
    night = (
        "select round(temperature_2m::double, 2) from silver.weather where op_id = 9001 and time::date = '2025-03-30'"
    )
    assert [value for (value,) in rows(folder, f"{night} order by time limit 5")] == [29.23, 30.0, 30.0, 30.01, 30.02]


def test_a_minutes_limit_is_waited_out_and_never_passed(services, folder, clock):
    folder = services.folder(folder.root, "open_meteo_quota = { minute = 25 }")
    assert not fetch(folder).failures and not missing_weather(folder)
    gets = services.gets(WEATHER)
    assert max(sum(other.calls for other in gets if get.at <= other.at < get.at + 60) for get in gets) == 25
    assert clock.now - clock.start == 120


@pytest.mark.parametrize(("limit", "wait", "complete"), [("hour", 3600, "06-01 12:21"), ("day", 86_400, "06-03 10:21")])
def test_at_a_longer_limit_it_stops_and_says_when_it_will_be_complete(services, folder, clock, limit, wait, complete):
    folder = services.folder(folder.root, f"open_meteo_quota = {{ {limit} = 20 }}")
    report = fetch(folder)
    assert not report.failures and f"complete by 2025-{complete}" in report.warnings[0]
    assert covered(folder) == (20, MARCH_29, date(2025, 4, 1), 20 * 4 * 24)
    assert fetch(folder).warnings == report.warnings and len(services.gets(WEATHER)) == 1
    for _ in range(2):
        clock.sleep(wait)
        report = fetch(folder)
    assert not report.warnings and sum(get.calls for get in services.gets(WEATHER)) == 60
    assert covered(folder) == (POINTS, MARCH_29, APRIL_3, POINTS * 6 * 24)


def test_the_services_own_minute_is_waited_out(services, folder):
    services.faults[WEATHER] = [(429, "Minutely API request limit exceeded. Please try again in one minute.")]
    assert not fetch(folder).failures and not missing_weather(folder)
    assert services.gets(WEATHER)[1].at - services.gets(WEATHER)[0].at == 60


@pytest.mark.parametrize(("limit", "again"), [("Hourly", "2025-06-01 11:01"), ("Daily", "2025-06-02 02:01")])
def test_the_services_own_longer_limit_stops_it_cleanly(services, folder, limit, again):
    services.faults[WEATHER] = [None, (429, f"{limit} API request limit exceeded.")]
    report = fetch(folder)
    assert not report.failures and f"again from {again}" in report.warnings[0]
    assert (len(services.gets(WEATHER)), len(raw_files(folder, OPEN_METEO))) == (2, 1)
    assert not fetch(folder).warnings and not missing_weather(folder)


@pytest.mark.parametrize(
    "fault",
    [404, 429, 503, "cut", "stall", PAGE, b'[{"hourly": {"time": [17', b"[]", b"null", b'{"error": true}'],
    ids=str,
)
def test_a_fault_is_retried_or_reported_and_never_kept(services, folder, monkeypatch, fault):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.3 if fault == "stall" else 30)
    services.faults[WEATHER] = [fault] * (1 if fault == 404 else client.ATTEMPTS + 1)
    (failure,) = fetch(folder).failures
    assert failure.startswith("Weather: ") and not raw_files(folder, OPEN_METEO)
    assert not fetch(folder).failures and not missing_weather(folder)


def spent(folder, clock):
    return sum(calls for _, calls in Ledger.load(folder, clock.now).spending)


def test_a_larger_request_may_take_longer(services, folder, monkeypatch):
    assert timeout_for(1) < 31 and 200 < timeout_for(300 * 1.4) < 300
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr("ride_pipeline.sources.open_meteo.timeouts._CALLS_PER_TIMEOUT", 1)
    services.pause = 0.4
    assert not fetch(folder, ["2025-04"]).failures and len(services.gets(WEATHER)) == 1


@pytest.mark.parametrize(
    "fault", ["silence", "stall", 504, b'[{"latitude":Unexpected error while streaming data: timeoutReached'], ids=str
)
def test_a_time_out_is_spent_and_waited_out_and_then_less_is_asked_for(services, folder, clock, monkeypatch, fault):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.4)
    services.faults[WEATHER] = [fault]
    assert not fetch(folder).failures and not missing_weather(folder)
    gets = services.gets(WEATHER)
    assert [get.calls for get in gets] == [30, 15, 15, 15, 15] and spent(folder, clock) == 90
    assert gets[1].at - gets[0].at == pytest.approx(timeout_for(30), abs=1e-3)


def test_the_next_run_knows_of_a_time_out_and_grows_its_requests_again(services, folder, clock):
    services.faults[WEATHER] = [504] * client.ATTEMPTS
    assert "status 504" in fetch(folder).failures[0]
    assert not fetch(folder).failures and not missing_weather(folder)
    gets = services.gets(WEATHER)
    assert [get.calls for get in gets] == [30, 15, 7, 3, 1, 2, 4, 8, 15, 30]
    assert gets[4].at - gets[3].at == pytest.approx(timeout_for(3), abs=1e-3)


def test_time_outs_never_pass_the_quota(services, folder):
    folder = services.folder(folder.root, "open_meteo_quota = { hour = 40 }")
    services.faults[WEATHER] = [504]
    assert "quota is used up" in fetch(folder).warnings[0]
    assert [get.calls for get in services.gets(WEATHER)] == [30, 10]


def test_a_full_queue_is_waited_out_and_costs_nothing(services, folder, clock):
    services.faults[WEATHER] = [(429, "Too many concurrent requests")]
    assert not fetch(folder).failures
    first, second, _ = services.gets(WEATHER)
    assert (second.at - first.at, second.calls, spent(folder, clock)) == (60, 30, 60)


def test_an_interrupted_request_is_spent_and_one_that_reached_no_server_is_not(services, folder, clock, ctrl_c):
    settings = folder.settings_file.read_text()
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        folder.settings_file.write_text(settings.replace(str(services.server_port), str(closed.getsockname()[1])))
        assert fetch(DataFolder(folder.root)).failures and spent(folder, clock) == 0
    folder.settings_file.write_text(settings)
    services.faults[WEATHER] = ["silence"]
    services.before_answer = lambda _: ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        fetch(DataFolder(folder.root))
    assert spent(folder, clock) == 30


def arrived_on(folder, day, since=0):
    """Make the replies from the `since`th on look as if they had arrived then."""
    for raw in raw_files(folder, OPEN_METEO)[since:]:
        earlier = raw.model_copy(update={"arrived_at": datetime(day.year, day.month, day.day, 6, tzinfo=UTC)})
        (folder.root / f"{raw.file}.json").write_text(earlier.model_dump_json())


def test_each_recent_day_is_fetched_once_more_when_it_has_settled(services, folder, monkeypatch):
    def fetch_on(day):
        monkeypatch.setattr(plan, "today", lambda zone: day)
        before, services.rain = len(raw_files(folder, OPEN_METEO)), day.day
        report = fetch(folder)
        arrived_on(folder, day, before)
        return report

    fetch_on(date(2025, 4, 6))  # up to 30 March has settled
    first = {raw.file: raw.stored_sha256 for raw in raw_files(folder, OPEN_METEO)}
    assert fetch_on(date(2025, 4, 6)) == Report()
    assert fetch_on(date(2025, 4, 7)).fetched == ["settled weather for 30 points, from 2025-03-31 to 2025-03-31"]
    monkeypatch.setattr(plan, "today", lambda zone: date(2025, 4, 20))
    assert revised_weather(folder) and not missing_weather(folder)  # so nothing counts as late
    services.is_null = lambda utc: True
    assert fetch_on(date(2025, 4, 19)).warnings
    services.is_null = lambda utc: False
    fetch_on(date(2025, 4, 20))
    assert fetch_on(date(2025, 5, 20)) == Report()

    assert covered(folder) == (POINTS, MARCH_29, APRIL_3, POINTS * 6 * 24)
    for table in ("bronze.weather", "silver.weather"):
        by_day = rows(folder, f"select distinct time::date, rain from {table} order by all")
        assert [rain for _, rain in by_day] == [6, 6, 7, 20, 20, 20]
    assert first.items() < {raw.file: raw.stored_sha256 for raw in raw_files(folder) if raw.intact(folder)}.items()


def test_ingested_weather_is_never_revised(services, folder, railway):
    fetch(folder)
    arrived_on(folder, date(2025, 4, 4))
    assert revised_weather(folder)
    ingest_file(folder, railway[4])
    assert not revised_weather(folder)


def test_hours_not_yet_available_are_left_out_and_fetched_later(services, folder):
    services.is_null = lambda utc: utc >= datetime(2025, 3, 31, 12, tzinfo=UTC)
    report = fetch(folder)
    assert not report.failures and "after 2025-03-30" in report.warnings[0]
    assert covered(folder) == (POINTS, MARCH_29, date(2025, 3, 30), POINTS * 2 * 24)
    services.is_null = lambda utc: False
    fetch(folder)
    assert services.gets(WEATHER)[2].query["start_date"] == "2025-03-30"
    assert covered(folder) == (POINTS, MARCH_29, APRIL_3, POINTS * 6 * 24)


def test_a_hole_is_filled_forward_and_asked_for_only_once_more(services, folder):
    services.is_null = lambda utc: utc == datetime(2025, 3, 31, 12, tzinfo=UTC)
    for _ in range(3):
        fetch(folder)
    assert len(services.gets(WEATHER)) == 3
    covered(folder)
    filled = "select distinct round(temperature_2m::double, 2) from silver.weather where time = '2025-03-31 14:00'"
    assert rows(folder, filled) == [(31.11,)]


def test_a_new_point_gets_its_history_and_one_without_a_place_gets_none(services, folder, railway, tmp_path):
    fetch(folder)
    new = '50.5, 4.5;"{""coordinates"": [4.5, 50.5], ""type"": ""Point""}";9100;NEW;NEW;New;New;Station\n'
    (points := tmp_path / "points.csv").write_text(f"{railway[0].read_text()}{new};;9101;LOST;LOST;Lost;Lost;Station\n")
    ingest_file(folder, points)
    run_steps(folder, STEPS[: STEPS.index(NETWORK_STEP) + 1])
    fetch(folder)
    assert [get.query["latitude"] for get in services.gets(WEATHER)[2:]] == ["50.500000"] * 2
    assert covered(folder) == (POINTS + 1, MARCH_29, APRIL_3, (POINTS + 1) * 6 * 24)


def test_ingested_weather_is_not_fetched_again(services, folder, railway):
    ingest_file(folder, railway[4])
    assert fetch(folder) == Report() and not services.requests


def test_months_narrow_the_days(services, folder):
    fetch(folder, ["2025-04"])
    assert covered(folder)[1:3] == (APRIL_3 - timedelta(days=3), APRIL_3)


@pytest.mark.parametrize("given_in", ["settings", "environment"])
def test_the_key_is_sent_and_shown_nowhere(services, folder, monkeypatch, caplog, given_in):
    caplog.set_level(logging.DEBUG)
    key = "s3cret/+key"
    if given_in == "settings":
        folder = services.folder(folder.root, f"open_meteo_api_key = {json.dumps(key)}")
    else:
        monkeypatch.setenv("OPEN_METEO_API_KEY", key)
    services.faults[WEATHER] = ["cut", 503, None, (400, f"The supplied API key {key} is invalid."), 404]
    reports = [fetch(folder) for _ in range(3)]
    assert "API key *** is invalid" in reports[0].failures[0]
    assert {get.query["apikey"] for get in services.gets(WEATHER)} == {key}
    files = [path for path in folder.root.rglob("*") if path.is_file() and path != folder.settings_file]
    assert "s3cret" not in f"{reports}{caplog.text}{files}" + "".join(path.read_text("latin-1") for path in files)


@pytest.mark.parametrize(
    ("zone", "utc_of_noon"), [("Europe/Athens", 10), ("Asia/Kolkata", 6), ("America/Los_Angeles", 19)]
)
def test_another_railway_gets_weather_for_its_stations_on_its_clock(services, clock, tmp_path, zone, utc_of_noon):
    day = date(2025, 3, 20)
    folder = services.folder(tmp_path / "data", other_railway.RAILWAY.replace("Europe/Athens", zone))
    ingest(folder, other_railway.write_other_railway(tmp_path / "files", day, day))
    run_steps(folder, STEPS[: STEPS.index(NETWORK_STEP) + 1])

    for download in (fetch_network, fetch_yesterday, fetch_months, fetch_weather):
        download(folder, report := Report())
        assert not report.failures + report.warnings
    run_steps(folder, [WEATHER_INDEX, WEATHER_STEP])

    assert [request.name for request in services.requests] == [WEATHER]
    at_noon = f"from silver.weather join silver.op_nodes using (op_id) where time = '{day} 12:00'"
    found = rows(folder, f"select lat, wind_speed_10m, temperature_2m {at_noon} order by lat")
    placed = sorted(lat for _, lat, _ in other_railway.STATIONS.values() if lat)
    assert found == [pytest.approx((lat, lat, 20 + utc_of_noon / 100)) for lat in placed]
    assert rows(folder, "select count(*) from silver.weather") == [(3 * 24 * len(placed),)]
    assert missing_weather(folder) == []

    # What was fetched for one side of UTC does not hold the days of the other.
    other_side = "Asia/Tokyo" if zone.startswith("America") else "America/Toronto"
    assert missing_weather(services.folder(folder.root, other_railway.RAILWAY.replace("Europe/Athens", other_side)))


def test_ride_fetch_for_another_railway_asks_only_for_weather_and_needs_positions(services, ride, tmp_path):
    day = date(2025, 3, 20)
    folder = services.folder(tmp_path / "data", other_railway.RAILWAY)
    stops, *tables = other_railway.write_other_railway(tmp_path / "files", day, day)
    ingest(folder, tables)
    assert "no station has a position" in ride(folder, "fetch", succeeds=False).output
    ingest(folder, [stops])
    assert "Downloaded 1 file" in ride(folder, "fetch").output
    assert [request.name for request in services.requests] == [WEATHER]
