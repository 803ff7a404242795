"""Infrabel's monthly punctuality files: several are downloaded at once, and one at a time is taken into raw."""

from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import requests
from tqdm import tqdm

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.clock import month_before, months_between, today
from ride_pipeline.runtime.progress import meter
from ride_pipeline.sources.http import client
from ride_pipeline.sources.http.background import Background
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.http.transfer import Transfer, Version, version_at
from ride_pipeline.sources.infrabel.calendar import FIRST_MONTH, own_months
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.infrabel.source import INFRABEL
from ride_pipeline.sources.intake import take_file
from ride_pipeline.sources.outcome import Status
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.sources.release.files import released_months
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel

FILES_AT_ONCE = 4  # the server limits the speed of each connection

_SECONDS_FOR_THE_OLDEST = 1.0  # files that end together are taken in order, and a slow one holds up no other
_MONTHS_TO_LOOK_BACK = 36  # for the latest file, on an empty folder
_MONTHS_UNREACHABLE = 2  # after so many in a row, the server is taken to be down
_DAYS_OF_AN_EXCERPT = 14  # a month asked for by name is downloaded if no more than this was ingested


def fetch_months(folder: DataFolder, report: Report, months: list[str] | None = None) -> None:
    """Download these months or, by default, all from the earliest in the folder; else the latest there is."""
    if not is_infrabel(folder):
        return
    with report.attempt("Monthly files"), client.connected(folder) as session:
        last = month_before(today())
        wanted = months or months_between(_first_month(folder, session, last), last)
        absent = [month for month in wanted if not FIRST_MONTH <= month <= f"{today():%Y-%m}"]
        left = sorted(set(wanted) - set(absent))
        with meter("Monthly files", total=len(left), unit="file") as bar:
            downloads = _Downloads(folder, report, bool(months), bar, absent)
            # A server may turn down several connections, so only a month that fails by itself has failed.
            if len(left) > 1:
                left = downloads.fetch(left, FILES_AT_ONCE)
            if left := downloads.fetch(left, 1):
                report.failures.append(
                    f"The months from {left[0]} on were not tried, since the server does not answer."
                )
        if absent:
            report.warnings.append(
                f"Infrabel has no file for {_ranges(absent)} (404). A month appears around the 5th of the next."
            )


@dataclass
class _Downloads:
    """Other threads only download. This one takes each file into raw, so the locks and the memory are one ingest's."""

    folder: DataFolder
    report: Report
    by_name: bool
    bar: "tqdm[Any]"
    absent: list[str]

    def fetch(self, months: list[str], at_once: int) -> list[str]:
        """Fetch months, the oldest first. Return those not tried, and those that got no answer beside others."""
        waiting, again, unreachable = list(months), list[str](), 0
        running: dict[str, Future[Transfer | None]] = {}
        with Background() as background:
            while True:
                while waiting and len(running) < at_once and unreachable < max(_MONTHS_UNREACHABLE, at_once):
                    month = waiting.pop(0)
                    download = partial(_download, self.folder, month, self.by_name, background.given_up)
                    running[month] = background.start(download)
                if not running:
                    return sorted(again + waiting)
                wait([running[min(running)]], _SECONDS_FOR_THE_OLDEST)
                for month in [month for month, future in running.items() if future.done()]:
                    ended = running.pop(month)
                    unreachable = unreachable + 1 if isinstance(ended.exception(), client.UnreachableError) else 0
                    if unreachable and at_once > 1:
                        again.append(month)
                    else:
                        self._take(month, ended)

    def _take(self, month: str, download: Future[Transfer | None]) -> None:
        with self.report.attempt(f"Month {month}"):
            if isinstance(download.exception(), client.NotFoundError):
                self.absent.append(month)
            elif transfer := download.result():
                try:
                    take_download(self.folder, transfer, Kind.MONTHLY, {"month": month}, self.report)
                except RideError as error:
                    raise RideError(f"{error} The download is in {_put_aside(transfer)}") from None
                transfer.taken()
        self.bar.update()


def _first_month(folder: DataFolder, session: requests.Session, last: str) -> str:
    final = [month for raw in raw_files(folder, Kind.MONTHLY) for month in own_months(raw)]
    final.extend(released_months(folder))
    provisional = [month for raw in raw_files(folder, Kind.DAILY) for month in own_months(raw)]
    first = min([*(final or [_latest_published(folder, session, last)]), *provisional])
    # A run that was stopped may have finished a later month before its first ones.
    beside = months_between(FIRST_MONTH, first)[-FILES_AT_ONCE:]
    return next((month for month in beside if _transfer(folder, session, month).size), first)


def _latest_published(folder: DataFolder, session: requests.Session, last: str) -> str:
    for month in reversed(months_between(FIRST_MONTH, last)[-_MONTHS_TO_LOOK_BACK:]):
        try:
            version_at(session, _url(folder, month))
        except client.NotFoundError:
            continue
        return month
    return last


def _download(folder: DataFolder, month: str, by_name: bool, given_up: Event) -> Transfer | None:
    """Download a month to its end, or return None if raw needs no new file of it."""
    files = raw_files(folder, Kind.MONTHLY)
    held = [raw for raw in files if raw.details.get("month") == month or month in own_months(raw)]
    fetched = [raw for raw in held if raw.fetched]
    if month in released_months(folder) or (held and not fetched and not (by_name and _is_excerpt(held, month))):
        return None
    with client.new_session() as session:
        transfer = _transfer(folder, session, month, given_up)
        try:
            current = version_at(session, transfer.url)
        except client.NotFoundError:
            if held:
                return None  # withdrawn, but we have it
            raise
        known = transfer.last_taken or Version(length=(fetched or held)[-1].size) if held else None
        if known and not known.differs(current) and all(raw.still_intact(folder) for raw in fetched[-1:]):
            return None
        transfer.resume(current)
    return transfer


def _transfer(folder: DataFolder, session: requests.Session, month: str, given_up: Event | None = None) -> Transfer:
    url = _url(folder, month)
    return Transfer(folder, session, url, url.rpartition("/")[2], given_up)


def take_download(folder: DataFolder, transfer: Transfer, kind: Kind, details: dict[str, str], report: Report) -> None:
    """Take a finished download into raw, and report it unless raw had it already."""
    origin = client.redacted(transfer.url)
    outcome = take_file(folder, transfer.path, [INFRABEL], origin=origin, fetched=True, expect=kind, details=details)
    if outcome.status != Status.UNCHANGED:
        report.fetched.append(str(outcome))


def _put_aside(transfer: Transfer) -> Path:
    """Move a refused download aside, so that the next run fetches it anew in case it was damaged."""
    refused = transfer.path.replace(transfer.path.with_name(f"refused-{transfer.path.name}"))
    transfer.discard()
    return refused


def _url(folder: DataFolder, month: str) -> str:
    return f"{folder.settings.sources.infrabel_monthly.rstrip('/')}/Data_raw_punctuality_{month.replace('-', '')}.csv"


def _is_excerpt(files: list[RawFile], month: str) -> bool:
    return len({day for raw in files for day in raw.details["days"] if day.startswith(month)}) <= _DAYS_OF_AN_EXCERPT


def _ranges(months: list[str]) -> str:
    runs: list[list[str]] = []
    for month in sorted(months):
        if runs and len(months_between(runs[-1][-1], month)) == 2:
            runs[-1][1:] = [month]
        else:
            runs.append([month])
    return ", ".join("..".join(run) for run in runs)
