"""Fetching weather from Open-Meteo, within its quota."""

import json
import logging
import os
import time
from dataclasses import replace
from datetime import date, datetime, timedelta
from http import HTTPStatus
from urllib.parse import quote, quote_plus, urlencode

import pyarrow as pa
import requests

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.progress import meter
from ride_pipeline.sources.files.limits import MB
from ride_pipeline.sources.http import client
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.open_meteo.plan import WeatherGap, calls_for, missing_weather, places, revised_weather
from ride_pipeline.sources.open_meteo.quota import DAY, HOUR, MINUTE, Ledger
from ride_pipeline.sources.open_meteo.replies import BrokenReplyError, read_reply
from ride_pipeline.sources.open_meteo.timeouts import Pace, timeout_for
from ride_pipeline.sources.raw import keep
from ride_pipeline.sources.weather.coverage import OPEN_METEO, measure
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.weather import VARIABLES

KEY_VARIABLE = "OPEN_METEO_API_KEY"
MOST_POINTS = 300  # in one request, whose URL then stays under the usual limit of 8 kB

_OWN_TIMEOUT = b"while streaming data: timeoutReached"  # how a 200 ends when the service's storage is too slow

log = logging.getLogger(__name__)


class QuotaSpentError(Exception):
    def __init__(self, until: float) -> None:
        self.until = until


def fetch_weather(folder: DataFolder, report: Report, months: list[str] | None = None) -> None:
    """Fetch what is missing and then what was revised, for silver's points, in all months with rail data or these."""
    with report.attempt("Weather"), client.connected(folder) as session:
        service = _Client(folder, session)
        needs = _needs(folder, months)
        with meter("Weather", total=round(calls_for(needs)), unit="call") as bar:
            try:
                for need in needs:
                    _fetch_need(service, need, report)
                    bar.update(round(calls_for([need])))
            except QuotaSpentError as spent:
                report.warnings.append(_outlook(folder, _needs(folder, months), spent.until))


def _needs(folder: DataFolder, months: list[str] | None) -> list[WeatherGap]:
    return missing_weather(folder, months) + revised_weather(folder, months)


def _fetch_need(service: "_Client", need: WeatherGap, report: Report) -> None:
    waiting, kept, last_day = need.points, 0, need.last_day
    try:
        while waiting:
            count, until = service.fetch_some(replace(need, points=waiting))
            waiting = waiting[count:]
            last_day = min(last_day, until or need.first_day - timedelta(days=1))
            if not until:
                break  # the other points would cost as much, and give as little
            kept += count
    finally:
        if kept:
            what = "settled weather" if need.revised else "weather"
            report.fetched.append(f"{what} for {kept:,} points, from {need.first_day} to {need.last_day}")
    if last_day < need.last_day:
        report.warnings.append(f"Weather after {last_day} is not all available yet. A later run fetches it.")


def _outlook(folder: DataFolder, needs: list[WeatherGap], resume: float) -> str:
    done = Ledger.load(folder, time.time()).done_at(calls_for(needs), resume)
    zone = folder.settings.railway.zone
    resume_at, done_at = (f"{datetime.fromtimestamp(at + MINUTE, zone):%Y-%m-%d %H:%M}" for at in (resume, done))
    return (
        f"Weather: Open-Meteo's quota is used up for now, with {calls_for(needs):,.0f} calls to go. "
        f"Fetch again from {resume_at} ({zone.key.rpartition('/')[2].replace('_', ' ')} time). "
        f"Fetched as the quota allows, it will be complete by {done_at}."
    )


class _Client:
    def __init__(self, folder: DataFolder, session: requests.Session) -> None:
        self.folder, self.session, self.places = folder, session, places(folder)
        sources = folder.settings.sources
        self.url, key = sources.open_meteo, sources.open_meteo_api_key
        self.key = (os.environ.get(KEY_VARIABLE) or (key.get_secret_value() if key else "")).strip()
        self.pace = Pace(folder, MOST_POINTS)

    def wait_for(self, calls: float) -> float:
        """Wait up to a minute for the quota to allow these calls, and return how many it then allows."""
        now = time.time()
        ledger = Ledger.load(self.folder, now)
        free = ledger.free_at(calls, now)
        if free > now + MINUTE:
            raise QuotaSpentError(free)
        if free > now:
            log.info("Waiting %.0f s for Open-Meteo's quota.", free - now)
            time.sleep(free - now)
        return ledger.left(free)

    def fetch_some(self, need: WeatherGap) -> tuple[int, date | None]:
        """Fetch the first of the points, as many as one request can take. Return how many, and their last whole day."""
        asked, body, rows = client.with_retries(self.url, lambda: self._ask_for_some(need))
        return len(asked.points), self._keep(asked, body, rows)

    def _keep(self, need: WeatherGap, body: bytes, rows: pa.Table) -> date | None:
        """Keep the reply if it holds a whole day, and return the last such day."""
        with sql.connect(self.folder) as db:
            db.register("readings", rows)
            details = measure(db)
        if not details:
            return None
        asked = {"asked_points": need.points, "asked_days": [str(need.first_day), str(need.last_day)]}
        with self.folder.scratch("download") as scratch:
            (scratch / "reply.json").write_bytes(body)
            keep(
                self.folder,
                scratch / "reply.json",
                OPEN_METEO,
                origin=client.redacted(self.url),
                licence="CC BY 4.0 (Open-Meteo)",
                fetched=True,
                details={"rows": len(rows), "behind_utc": need.behind_utc, **asked, **details},
            )
        return date.fromisoformat(details["last_day"])

    def _ask_for_some(self, need: WeatherGap) -> tuple[WeatherGap, bytes, pa.Table]:
        if pause := self.pace.pause(time.time()):
            log.info("Waiting %.0f s, since Open-Meteo may still be at work on the request that timed out.", pause)
            time.sleep(pause)
        count = min(self.pace.points, int(self.wait_for(need.calls_per_point) / need.calls_per_point))
        asked, zone = replace(need, points=need.points[:count]), self.folder.settings.railway.zone
        try:
            body = self._ask(asked)
            rows = read_reply(body, asked.points, asked.first_day, asked.last_day, zone)
        except client.TimedOutError:
            self.pace.timed_out(len(asked.points), calls_for([asked]), time.time())
            raise
        except BrokenReplyError as error:
            raise client.TransientError(self._without_key(str(error))) from None
        self.pace.answered()
        return asked, body, rows

    def _ask(self, need: WeatherGap) -> bytes:
        """Make one request. It is spent unless the service turned it down or never got it, also if we hang up."""
        calls, ledger = calls_for([need]), Ledger.load(self.folder, time.time())
        ledger.after(calls, time.time()).save(self.folder)  # beforehand, in case this run dies
        spent, timeout = True, timeout_for(calls)
        try:
            with client.request(self.session, "GET", self.url, self._query(need), timeout=timeout) as response:
                spent = response.status_code in (HTTPStatus.OK, HTTPStatus.GATEWAY_TIMEOUT)
                body = b"".join(client.chunks(response, 200 * MB, timeout))
                if response.status_code != HTTPStatus.OK:
                    self._raise_refusal(response, body)
        except (client.NotSentError, client.BadAddressError):
            spent = False
            raise
        finally:  # the service counts a request when it starts to answer, so no later than now if it has
            (ledger.after(calls, time.time()) if spent else ledger).save(self.folder)
        if _OWN_TIMEOUT in body[-200:]:
            raise client.TimedOutError("the service timed out in the middle of its reply")
        return body

    def _query(self, need: WeatherGap) -> str:
        latitudes, longitudes = zip(*(self.places[point] for point in need.points), strict=True)
        query = {
            "latitude": ",".join(f"{degrees:.6f}" for degrees in latitudes),
            "longitude": ",".join(f"{degrees:.6f}" for degrees in longitudes),
            "start_date": need.start_date,
            "end_date": need.end_date,
            "hourly": ",".join(VARIABLES),
            "timezone": "GMT",  # a named zone would get today's offset for the whole reply
            "timeformat": "unixtime",
        }
        return urlencode(query | ({"apikey": self.key} if self.key else {}), safe=",")

    def _raise_refusal(self, response: requests.Response, body: bytes) -> None:
        try:
            reason = self._without_key(str(json.loads(body)["reason"]))
        except (ValueError, KeyError, TypeError):
            reason = ""
        if response.status_code == HTTPStatus.TOO_MANY_REQUESTS:
            for word, stretch in (("Hourly", HOUR), ("Daily", DAY)):
                if reason.startswith(word):
                    raise QuotaSpentError((time.time() // stretch + 1) * stretch)
            if reason.startswith("Minutely"):
                raise client.TransientError("the limit for a minute is reached", pause=MINUTE)
            if reason.startswith("Too many concurrent"):
                raise client.TransientError("earlier requests from this address are still running", pause=MINUTE)
        elif reason and response.status_code < 500:
            raise RideError(
                f"{client.redacted(self.url)} refused the request (status {response.status_code}): {reason}"
            )
        client.require_success(response)

    def _without_key(self, text: str) -> str:
        for spelling in (self.key, quote(self.key), quote_plus(self.key)) if self.key else ():
            text = text.replace(spelling, "***")
        return " ".join(text.split())[:200]
