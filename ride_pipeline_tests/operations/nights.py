"""The services as they are today, and a webhook on loopback."""

import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ride_pipeline.demo.railway import write_railway
from ride_pipeline.runtime.clock import today
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.services import DAILY, daily_form, month_file

YESTERDAY = today() - timedelta(days=1)
IN_LAST_MONTH = (YESTERDAY.replace(day=1) - timedelta(days=1)).replace(day=15)
SECRET = "T0-s3cr3t"


def one_day(target, day):
    return write_railway(target, day, day, hours=range(7, 8), faults=False)[2]


def days(folder):
    return rows(folder, "select distinct service_date, provisional from silver.events order by 1")


@pytest.fixture
def current(services, tmp_path):
    """The services with a recent month, and yesterday."""
    services.files[month_file(f"{IN_LAST_MONTH:%Y-%m}")] = one_day(tmp_path / "month", IN_LAST_MONTH).read_bytes()
    services.files[DAILY] = daily_form(one_day(tmp_path / "day", YESTERDAY), YESTERDAY)
    return services


@pytest.fixture
def webhook(monkeypatch):
    """A server with the `texts` that it took, its `url`, and the `status` that it answers with."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.texts += [body["text"]] * (server.status == 200)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.texts, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/hooks/{SECRET}"
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        yield server
        server.shutdown()
