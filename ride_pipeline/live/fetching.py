"""Fetching the feed and its timetable. No message names an address or the key, since either may be a secret."""

import math
import os
import time
from http import HTTPStatus
from importlib.metadata import version
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from ride_pipeline.config import Live
from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.limits import MB
from ride_pipeline.sources.gtfs.stops import TIMETABLE
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.store.folder import DataFolder

KEY_VARIABLE = "RIDE_FEED_KEY"
UPDATES_BYTES, TIMETABLE_BYTES = 32 * MB, 500 * MB

_UPDATES_SEC, _TIMETABLE_SEC = (5, 25), 900  # for a whole answer; the updates get two polls, within these bounds
_MOST_REDIRECTS = 5
_REFUSED_POLLS, _LONGEST_PAUSE_SEC = 2, 3600  # to wait after a 429 that names no time; and after any


class FeedError(RideError):
    def __init__(self, cause: str, pause_sec: float = 0) -> None:
        super().__init__(cause)
        self.pause_sec = pause_sec


class Feed:
    def __init__(self, settings: Live) -> None:
        self._settings, self._key = settings, {}
        if settings.key_header:
            if not (key := os.environ.get(KEY_VARIABLE, "").strip()):
                raise RideError(f"[live] has a key_header, so the key must be in the variable {KEY_VARIABLE}.")
            if not (key.isascii() and key.isprintable()):
                raise RideError(f"{KEY_VARIABLE} has characters that an HTTP header cannot carry.")
            self._key = {settings.key_header: key}

    def updates(self) -> bytes:
        within = min(max(2 * self._settings.poll_sec, _UPDATES_SEC[0]), _UPDATES_SEC[1])
        return self._get(self._settings.trip_updates.get_secret_value(), UPDATES_BYTES, within)

    def timetable(self, folder: DataFolder) -> RawFile:
        """Fetch the timetable into raw, unless it is there already."""
        body = self._get(self._settings.timetable.get_secret_value(), TIMETABLE_BYTES, _TIMETABLE_SEC)
        with folder.scratch("timetable") as scratch:
            (path := scratch / "timetable.zip").write_bytes(body)
            raw = ingest_file(folder, path, origin=path.name, fetched=True, replace=True, expect=TIMETABLE).raw
        assert raw is not None
        return raw

    def _get(self, address: str, most_bytes: int, within_sec: float) -> bytes:
        """Follow redirects by hand, since requests would send the key's header on to any other host."""
        deadline, home = time.monotonic() + within_sec, urlsplit(address)[:2]
        try:
            for _ in range(_MOST_REDIRECTS):
                headers = {"User-Agent": f"ride-pipeline/{version('ride-pipeline')}"}
                headers |= self._key if urlsplit(address)[:2] == home else {}
                wait = min(within_sec, _UPDATES_SEC[1])
                with requests.get(address, headers=headers, timeout=wait, stream=True, allow_redirects=False) as reply:
                    if not reply.is_redirect:
                        self._require_success(reply)
                        return _body(reply, most_bytes, deadline)
                    address = urljoin(address, reply.headers["Location"])
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise FeedError("it is too slow to answer") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError):
            raise FeedError("the connection failed or was cut") from None
        raise FeedError("it redirects without end")

    def _require_success(self, reply: requests.Response) -> None:
        if (status := reply.status_code) == HTTPStatus.OK:
            return
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise FeedError(f"it refuses the request (status {status}); check {KEY_VARIABLE} and key_header")
        asked = reply.headers.get("Retry-After", "")
        pause = float(asked) if asked.isdecimal() else math.nan
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            pause = _REFUSED_POLLS * self._settings.poll_sec if math.isnan(pause) else pause
            raise FeedError("its quota is spent (status 429)", min(pause, _LONGEST_PAUSE_SEC))
        raise FeedError(f"it answers with status {status}", 0 if math.isnan(pause) else min(pause, _LONGEST_PAUSE_SEC))


def _body(reply: requests.Response, most_bytes: int, deadline: float) -> bytes:
    body = bytearray()
    while chunk := reply.raw.read1(1 << 20, decode_content=True):
        body += chunk
        if len(body) > most_bytes:
            raise FeedError(f"it is larger than the limit of {most_bytes // MB} MB")
        if time.monotonic() > deadline:
            raise FeedError("it is too slow to answer")
    if reply.raw.length_remaining:
        raise FeedError("the connection failed or was cut")
    return bytes(body)
