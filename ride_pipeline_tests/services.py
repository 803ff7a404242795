"""Infrabel and Open-Meteo on loopback, with their habits and their faults."""

import gzip
import hashlib
import json
import signal
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from ride_pipeline.demo.railway import MORNING, write_railway
from ride_pipeline.sources.http import client
from ride_pipeline.store.folder import DataFolder

DAILY, POINTS, SECTIONS = "ruwe-gegevens-van-stiptheid-d-1", "operationele-punten-van-het-netwerk", "lijnsecties"
WEATHER = "archive"
VARIABLES = ["temperature_2m", "rain", "snowfall", "relative_humidity_2m", "wind_speed_10m", "weather_code"]
PAGE = b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>\n"


def month_file(month):
    return f"Data_raw_punctuality_{month.replace('-', '')}.csv"


def temperature_at(utc):
    """Tells which hour of the month, in UTC, a value was served for."""
    return round(utc.day + utc.hour / 100, 2)


def daily_form(monthly_file, day):
    """One day of a monthly file as the portal exports it: no point numbers, ISO dates, rows in no order."""
    rows = pd.read_csv(monthly_file, dtype=str).drop(columns=["PTCAR_NO", "THOP1_COD", "CIRC_TYP"])
    for column in rows.filter(regex="DAT"):
        rows[column] = pd.to_datetime(rows[column], format="%d%b%Y").dt.strftime("%Y-%m-%d")
    rows = rows[str(day) == rows.DATDEP].sample(frac=1, random_state=0).rename(columns=str.lower)
    return rows.to_csv(sep=";", index=False).encode("utf-8-sig")


@dataclass
class Request:
    method: str
    name: str
    query: dict
    headers: dict
    at: float
    sent: int = 0

    @property
    def calls(self):
        days = (pd.Timestamp(self.query["end_date"]) - pd.Timestamp(self.query["start_date"])).days + 1
        return len(self.query["latitude"].split(",")) * max(1, len(self.query["hourly"].split(",")) / 10 * days / 14)


class Services(ThreadingHTTPServer):
    """`files` holds what Infrabel has. `faults[name]` lists what goes wrong with the next GETs of it.

    `before_answer` sees each request, and may hold it up or return a fault.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests = {}, defaultdict(list), []
        self.validators, self.ranges, self.head = {"ETag"}, True, True
        self.is_null, self.rain = lambda utc: False, 1
        self.before_answer = lambda request: None
        self.clock, self.pause = time.time, 0
        self.at_once, self.most_at_once = 0, 0
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that hangs up, or is killed, is part of the tests."""

    def publish(self, railway):
        points, sections, *months, _ = railway
        self.files |= {POINTS: points.read_bytes(), SECTIONS: sections.read_bytes()}
        self.files |= {path.name: path.read_bytes() for path in months}

    def folder(self, root, more=""):
        """A data folder whose every source is this server."""
        root.mkdir(parents=True, exist_ok=True)
        (root / "ride.toml").write_text(
            f'[sources]\ninfrabel_api = "{self.url}/api"\ninfrabel_monthly = "{self.url}/monthly"\n'
            f'open_meteo = "{self.url}/v1/archive"\n{more}\n'
        )
        return DataFolder(root)

    def gets(self, name):
        return [request for request in self.requests if (request.method, request.name) == ("GET", name)]

    def weather(self, query):
        assert (query["timezone"], query["timeformat"]) == ("GMT", "unixtime")
        first, last = (datetime.fromisoformat(query[end]).replace(tzinfo=UTC) for end in ("start_date", "end_date"))
        seconds = list(range(int(first.timestamp()), int(last.timestamp()) + 86_400, 3600))
        hours = [datetime.fromtimestamp(second, UTC) for second in seconds]

        def location(latitude):
            values = dict.fromkeys(VARIABLES, [1] * len(hours))
            values["rain"] = [self.rain] * len(hours)
            values |= {"temperature_2m": map(temperature_at, hours), "wind_speed_10m": [latitude] * len(hours)}
            hourly = {
                name: [None if self.is_null(hour) else value for hour, value in zip(hours, values[name], strict=True)]
                for name in query["hourly"].split(",")
            }
            return {"latitude": round(latitude, 1), "utc_offset_seconds": 0, "hourly": {"time": seconds, **hourly}}

        locations = [location(float(latitude)) for latitude in query["latitude"].split(",")]
        return json.dumps(locations if len(locations) > 1 else locations[0]).encode()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        name = url.path.removesuffix("/exports/csv").rpartition("/")[2]
        self.record = Request(self.command, name, dict(parse_qsl(url.query)), dict(self.headers), server.clock())
        server.requests.append(self.record)
        server.at_once += 1
        server.most_at_once = max(server.most_at_once, server.at_once)
        server.closing.wait(server.pause)
        fault = server.before_answer(self.record)
        server.at_once -= 1
        faults = server.faults[name] if self.command == "GET" else []
        with suppress(ConnectionError):
            self._answer(name, faults.pop(0) if faults else fault)

    do_HEAD = do_GET  # noqa: N815

    def _answer(self, name, fault):
        server = self.server
        if self.command == "HEAD" and not server.head:
            return self._send(405, b"")
        if isinstance(fault, int):
            return self._send(fault, PAGE)
        if isinstance(fault, bytes):
            return self._send(200, fault)
        if isinstance(fault, tuple):
            return self._send(fault[0], json.dumps({"error": True, "reason": fault[1]}).encode())
        if fault == "silence":
            return server.closing.wait(5)
        if name == WEATHER:
            return self._send(200, server.weather(self.record.query), fault=fault)
        if name not in server.files:
            return self._send(404, PAGE)
        body = server.files[name]
        tag = hashlib.sha256(body).hexdigest()
        known = {"ETag": f'"{tag}"', "Last-Modified": self.date_time_string(int(tag[:7], 16))}
        headers = {key: known[key] for key in server.validators}
        if "ETag" in headers and self.headers["If-None-Match"] == headers["ETag"]:
            return self._send(304, b"")
        if not name.endswith(".csv"):
            return self._export(body, headers, fault)
        if server.ranges and self.headers["Range"] and self.headers["If-Range"] in (None, *headers.values()):
            start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            return self._send(206, body[start:], headers, fault) if start < len(body) else self._send(416, b"")
        return self._send(200, body, headers, fault)

    def _export(self, body, headers, fault):
        if fault == "short":
            return self._send(200, body, headers, fault)
        packed = gzip.compress(body, 1)
        chunked = b"%x\r\n%s\r\n0\r\n\r\n" % (len(packed), packed)
        return self._send(200, chunked, headers | {"Transfer-Encoding": "chunked", "Content-Encoding": "gzip"}, fault)

    def _send(self, status, body, headers=(), fault=None):
        """Half the body is sent on a `cut`, a `stall` or a `trickle`, and with no length at all when `short`."""
        self.send_response(status)
        for key, value in dict(headers).items():
            self.send_header(key, value)
        if "Transfer-Encoding" not in headers and fault != "short":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "HEAD":
            return
        self.record.sent = len(body[: len(body) // 2].rstrip()) if fault else len(body)
        self.close_connection = bool(fault)
        self.wfile.write(body[: self.record.sent])
        if fault == "stall":
            self.server.closing.wait(5)
        while fault == "trickle" and not self.server.closing.wait(0.05):
            self.wfile.write(body[self.record.sent : self.record.sent + 1])
            self.record.sent += 1


@pytest.fixture(scope="session")
def railway(tmp_path_factory):
    """The points, the sections, March, April and the weather of four days, around the night that skips an hour."""
    return write_railway(tmp_path_factory.mktemp("railway"), date(2025, 3, 30), date(2025, 4, 2), hours=MORNING)


@pytest.fixture
def ctrl_c():
    """A function that presses it, from any thread. A shell starts its background jobs with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def services(railway, monkeypatch):
    monkeypatch.setattr(client, "FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    with Services() as server:
        server.publish(railway)
        yield server
