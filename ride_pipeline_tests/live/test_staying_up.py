"""`ride live` as a process, following a stand-in feed on loopback."""

import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect

from ride_pipeline.errors import RideError
from ride_pipeline.live import fetching
from ride_pipeline.live.in_service import Choice
from ride_pipeline.pipeline.status import status
from ride_pipeline.sources.gtfs.recorded_days import recorded_days, recording_path
from ride_pipeline_tests.browser import PHONE
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.live.small_feed import NAMES, at, delays, live_folder, message, stop, trip

KEY = "k3y-0f-the-feed"
LATE = trip("day", stop("A_1", departure=180))


class StandIn(BaseHTTPRequestHandler):
    def do_GET(self):
        feed = self.server
        feed.keys.append((self.headers["Host"], self.headers["X-Key"]))
        feed.moment += feed.step
        body = feed.timetable if "static" in self.path else message(feed.moment, LATE)
        status, headers, body = feed.fault(body) if feed.fault and "updates" in self.path else (200, {}, body)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.server.alerts.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def stand_in(timetable):
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as feed:
        vars(feed).update(timetable=timetable.read_bytes(), moment=at("8:04"), step=1, fault=None, keys=[], alerts=[])
        feed.address = f"http://127.0.0.1:{feed.server_port}"
        feed.settings = f'timetable = "{feed.address}/static"\ntrip_updates = "{feed.address}/updates?token={KEY}"\n'
        feed.settings += 'key_header = "X-Key"\npoll_sec = 0.6\n'
        threading.Thread(target=feed.serve_forever, daemon=True).start()
        yield feed
        feed.shutdown()


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture(scope="module")
def running(timetable, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("running")
    with stand_in(timetable) as feed, (scratch / "log").open("w") as log:
        feed.folder = live_folder(scratch / "data", settings=feed.settings)
        command = [Path(sys.executable).with_name("ride"), "--data", feed.folder.root, "live", "--port", "0"]
        environment = os.environ | {"RIDE_FEED_KEY": KEY, "RIDE_WEBHOOK": f"{feed.address}/hook"}
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            feed.url = eventually(lambda: re.search(r"http://\S+", (scratch / "log").read_text()))[0]
            feed.get = lambda path: requests.get(feed.url + path, timeout=60)
            eventually(lambda: feed.get("/health").ok)
            yield feed
        finally:
            process.terminate()
            process.wait(60)


def test_a_passenger_finds_a_train_on_a_phone_by_keyboard(running, visit):
    seen = visit(running.url + "/", PHONE)
    page = seen.page

    page.get_by_label("Station", exact=True).press_sequentially("chate")
    expect(page.get_by_role("link", name="Châtelet")).to_be_visible(timeout=60_000)
    page.keyboard.press("Enter")
    first = page.get_by_role("link", name="IC 100")
    expect(first).to_contain_text(re.compile(r"08:22.*Eupen.*08:25 \+3"), timeout=60_000)
    expect(page.get_by_role("link", name="IC 101")).to_contain_text("No live data")
    expect(page.locator("#age")).to_contain_text("s ago")
    first.press("Enter")

    expect(page.get_by_role("heading")).to_have_text("IC 100 to Eupen", timeout=60_000)
    assert page.locator("#calls a > span:nth-child(2) b").all_inner_texts() == [NAMES[name] for name in "ABCDE"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert (seen.errors, [url for url in seen.requests if not url.startswith(running.url)]) == ([], [])
    page.close()


def test_a_build_ends_although_the_recording_keeps_growing(running, ride):
    eventually(lambda: recorded_days(running.folder))

    assert "Built" in ride(running.folder, "build").stdout

    size = (recording := recording_path(running.folder, "2025-03-12")).stat().st_size
    eventually(lambda: recording.stat().st_size > size)
    assert {partition.state for partition in status(running.folder).partitions} == {"fresh"}
    assert rows(running.folder, "select max(departure_delay_sec) from silver.stop_visits") == [(180,)]


def test_the_routes_serve_and_filter(running):
    found = running.get("/forecasts.json?train=100&stop=C").json()

    assert (found["model"], found["stale"]) == ("translation", False)
    assert [(row["event_type"], row["predicted_delay_sec"]) for row in found["forecasts"]] == [("A", 180), ("D", 180)]
    assert running.get("/trip-updates.pb").headers["Content-Type"] == "application/x-protobuf"


@pytest.mark.parametrize(("fault", "cause"), [("refused", "status 401"), ("frozen", "stands still")])
def test_an_outage_is_told_and_outlived_and_the_key_is_nowhere(running, fault, cause):
    told = len(running.alerts)
    running.fault, running.step = (None, 0) if fault == "frozen" else (lambda _: (401, {}, KEY.encode()), 1)

    eventually(lambda: any(cause in alert for alert in running.alerts[told:]))
    health = running.get("/health")
    assert (health.status_code, running.get("/forecasts.json").json()["stale"]) == (503, True)
    assert cause in health.json()["cause"]
    running.fault, running.step = None, 1
    eventually(lambda: "well again" in running.alerts[-1] and running.get("/health").ok)

    files = [path for path in running.folder.root.parent.rglob("*") if path.is_file() and path.name != "ride.toml"]
    assert [path for path in files if KEY.encode() in path.read_bytes()] == []
    assert KEY not in health.text + "".join(running.alerts)
    assert {key for _, key in running.keys} == {KEY}


@pytest.mark.parametrize(
    ("fault", "cause", "pause"),
    [
        (lambda body: (200, {"Content-Length": len(body) + 9}, body), "was cut", 0),
        (lambda body: (200, {}, body * 100), "larger than the limit", 0),
        (lambda _: (429, {"Retry-After": 90}, b""), "quota", 90),
        (lambda _: (503, {}, b""), "status 503", 0),
        (lambda _: (302, {"Location": "/updates"}, b""), "redirects", 0),
    ],
)
def test_a_bad_answer_is_named_without_the_address(timetable, tmp_path, monkeypatch, fault, cause, pause):
    monkeypatch.setenv("RIDE_FEED_KEY", KEY)
    monkeypatch.setattr(fetching, "UPDATES_BYTES", 1000)
    with stand_in(timetable) as feed:
        feed.fault = fault
        with pytest.raises(fetching.FeedError, match=cause) as raised:
            fetching.Feed(live_folder(tmp_path / "data", settings=feed.settings).settings.live).updates()

    assert (raised.value.pause_sec, KEY in str(raised.value)) == (pause, False)


def test_the_key_does_not_follow_a_redirect_to_another_server(timetable, tmp_path, monkeypatch):
    monkeypatch.setenv("RIDE_FEED_KEY", KEY)
    with stand_in(timetable) as feed, stand_in(timetable) as other:
        feed.fault = lambda _: (302, {"Location": f"{other.address}/updates"}, b"")
        fetching.Feed(live_folder(tmp_path / "data", settings=feed.settings).settings.live).updates()

    assert [key for _, key in feed.keys + other.keys] == [KEY, None]


def test_an_earlier_poll_is_refused_but_a_wrong_late_one_does_not_lock_the_feed_out(service):
    service.take(message(at("8:05", "2025-09-01"), LATE))
    for moment in ("8:05", "8:06", "8:07", "8:08"):
        with pytest.raises(RideError, match="gone back"):
            service.take(message(moment, LATE))

    service.take(message("8:09", LATE))

    assert (service.published.at, delays(service)["B A"]) == (at("8:09"), 180)


def test_a_full_disk_and_a_crashing_model_are_told_and_stop_no_forecast(service, folder):
    recording = recording_path(folder, "2025-03-12")
    recording.mkdir(parents=True)  # so that it cannot be written
    service._model = Choice(model="flagship", tier="recent", run="abc"), object()

    service.take(message("8:05", LATE))

    assert (service.published.model, delays(service)["B A"], service.health.cause) == ("translation", 180, None)
    assert all(
        any(part in warning for warning in service.health.warnings) for part in ("not being recorded", "stands in")
    )
    recording.rmdir()
    service.take(message("8:06", LATE))
    assert (len(service.health.warnings), recording.stat().st_size > 0) == (1, True)
