"""Infrabel's monthly punctuality files."""

from pathlib import Path

import requests

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.clock import month_before, months_between, today
from ride_pipeline.sources.http import client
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
        unreachable = 0
        for month in sorted(set(wanted) - set(absent)):
            if unreachable == _MONTHS_UNREACHABLE:
                report.failures.append(f"The months from {month} on were not tried, since the server does not answer.")
                break
            with report.attempt(f"Month {month}"):
                so_far, unreachable = unreachable, 0
                try:
                    _fetch_month(folder, session, month, report, by_name=bool(months))
                except client.NotFoundError:
                    absent.append(month)
                except client.UnreachableError:
                    unreachable = so_far + 1
                    raise
        if absent:
            report.warnings.append(
                f"Infrabel has no file for {_ranges(absent)} (404). A month appears around the 5th of the next."
            )


def _first_month(folder: DataFolder, session: requests.Session, last: str) -> str:
    final = [month for raw in raw_files(folder, Kind.MONTHLY) for month in own_months(raw)]
    final.extend(released_months(folder))
    provisional = [month for raw in raw_files(folder, Kind.DAILY) for month in own_months(raw)]
    return min([*(final or [_latest_published(folder, session, last)]), *provisional])


def _latest_published(folder: DataFolder, session: requests.Session, last: str) -> str:
    for month in reversed(months_between(FIRST_MONTH, last)[-_MONTHS_TO_LOOK_BACK:]):
        try:
            version_at(session, _url(folder, month))
        except client.NotFoundError:
            continue
        return month
    return last


def _fetch_month(folder: DataFolder, session: requests.Session, month: str, report: Report, by_name: bool) -> None:
    url = _url(folder, month)
    transfer = Transfer(folder, session, url, url.rpartition("/")[2])
    files = raw_files(folder, Kind.MONTHLY)
    held = [raw for raw in files if raw.details.get("month") == month or month in own_months(raw)]
    fetched = [raw for raw in held if raw.fetched]
    if month in released_months(folder) or (held and not fetched and not (by_name and _is_excerpt(held, month))):
        return
    try:
        current = version_at(session, url)
    except client.NotFoundError:
        if held:
            return  # withdrawn, but we have it
        raise
    known = transfer.last_taken or Version(length=(fetched or held)[-1].size) if held else None
    if known and not known.differs(current) and all(raw.intact(folder) for raw in fetched[-1:]):
        return
    transfer.resume(current)
    try:
        take_download(folder, transfer, Kind.MONTHLY, {"month": month}, report)
    except RideError as error:
        raise RideError(f"{error} The download is in {_put_aside(transfer)}") from None
    transfer.taken()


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
