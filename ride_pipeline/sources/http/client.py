"""HTTP with time-outs and retries. One run at a time downloads into a folder."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from importlib.metadata import version
from typing import TypeVar
from urllib.parse import urlsplit

import requests
import tenacity
import urllib3

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.limits import FILE_BYTES, MB
from ride_pipeline.store.folder import DataFolder

TIMEOUT_SECONDS = 30.0  # to connect, and for each next byte
SLOWEST_BYTES = 10_000  # a server that sends less than this within a time-out has stalled
ATTEMPTS = 4
FIRST_PAUSE_SECONDS = 1.0  # each next one is twice as long
LONGEST_PAUSE_SECONDS = 120.0

T = TypeVar("T")

log = logging.getLogger(__name__)
for _name in ("urllib3.connection", "urllib3.connectionpool"):
    logging.getLogger(_name).addFilter(lambda record: "apikey=" not in record.getMessage())  # they log whole URLs


class TransientError(Exception):
    """A fault that may be gone at the next attempt. Its message holds no URL, since that may hold a key."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


class NotSentError(TransientError):
    """No connection was made, so the server never saw the request."""


class TimedOutError(TransientError):
    """The server has the request and took too long. It may still be at work on it."""


class UnreachableError(RideError):
    """Every attempt failed."""


class BadAddressError(RideError):
    """No request can be made to this address."""


class NotFoundError(RideError):
    """The server has no such file."""


def refuse_made_up(folder: DataFolder) -> None:
    if folder.settings.made_up:
        raise RideError(f"{folder.root} holds made-up data, so nothing is downloaded into it. Use another --data.")


@contextmanager
def connected(folder: DataFolder) -> Iterator[requests.Session]:
    """Open a session under the folder's download lock."""
    refuse_made_up(folder)
    with folder.lock("download"), new_session() as session:
        yield session


def new_session() -> requests.Session:
    """Make a session, which serves one thread."""
    session = requests.Session()
    session.headers["User-Agent"] = f"ride-pipeline/{version('ride-pipeline')}"
    return session


def redacted(url: str) -> str:
    """Return the URL without its password and its query."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def with_retries(url: str, attempt: Callable[[], T], progress: Callable[[], int] = lambda: 0) -> T:
    """Retry after each transient error. An attempt that raises `progress` to a new maximum resets the count."""
    best, misses = progress(), 0

    def exhausted(_: tenacity.RetryCallState) -> bool:
        return misses >= ATTEMPTS

    def pause(state: tenacity.RetryCallState) -> float:
        nonlocal best, misses
        best, misses = max(best, progress()), 1 if progress() > best else misses + 1
        asked = getattr(state.outcome and state.outcome.exception(), "pause", 0)
        return float(min(max(FIRST_PAUSE_SECONDS * 2 ** (misses - 1), asked), LONGEST_PAUSE_SECONDS))

    def tell(state: tenacity.RetryCallState) -> None:
        cause = state.outcome and state.outcome.exception()
        log.info("%s: %s. Trying again in %.0f s.", redacted(url), cause, state.upcoming_sleep)

    retry = tenacity.retry_if_exception_type(TransientError)
    try:
        return tenacity.Retrying(retry=retry, wait=pause, stop=exhausted, before_sleep=tell, reraise=True)(attempt)
    except TransientError as error:
        raise UnreachableError(f"{redacted(url)}: {error}, after {ATTEMPTS} attempts. Try again later.") from None


@contextmanager
def request(
    session: requests.Session,
    method: str,
    url: str,
    query: str = "",
    headers: Mapping[str, str] | None = None,
    timeout: float | None = None,
) -> Iterator[requests.Response]:
    """Yield a response with its body unread. Network faults, in the block too, become `TransientError`.

    `timeout` is how long the server may be silent once it is connected, if not the usual time.
    """
    timeouts = TIMEOUT_SECONDS, timeout or TIMEOUT_SECONDS
    try:
        with session.request(
            method, url, params=query, headers=headers, timeout=timeouts, stream=True, allow_redirects=True
        ) as response:
            yield response
    except requests.ConnectTimeout:
        raise NotSentError(f"no answer for {timeouts[0]:.3g} s") from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise TimedOutError(f"no answer for {timeouts[1]:.3g} s") from None
    except requests.exceptions.SSLError:
        raise NotSentError("no secure connection could be made") from None
    except (requests.exceptions.InvalidURL, requests.exceptions.InvalidSchema, requests.exceptions.MissingSchema):
        raise BadAddressError("its address under [sources] in ride.toml is not an http or https URL.") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        never_connected = any(isinstance(cause, urllib3.exceptions.MaxRetryError) for cause in error.args)
        raise (NotSentError if never_connected else TransientError)("the connection failed or was cut") from None


def require_success(response: requests.Response) -> None:
    status = response.status_code
    if status in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        return
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise NotFoundError(f"{redacted(response.url)} is not there (status {status}).")
    if status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS) or status >= 500:
        asked = response.headers.get("Retry-After", "")
        kind = TimedOutError if status == HTTPStatus.GATEWAY_TIMEOUT else TransientError
        raise kind(f"status {status}", pause=float(asked) if asked.isdecimal() else 0)
    raise RideError(f"{redacted(response.url)} was refused (status {status}). Check [sources] in ride.toml.")


def chunks(response: requests.Response, most_bytes: int = FILE_BYTES, timeout: float | None = None) -> Iterator[bytes]:
    """Yield the body as it arrives, so that what came before a cut is kept."""
    total, total_then, then = 0, 0, time.monotonic()
    while chunk := response.raw.read1(1 << 20, decode_content=True):
        total += len(chunk)
        if total > most_bytes:
            raise RideError(f"{redacted(response.url)} sends more than {most_bytes // MB:,} MB, which is the limit.")
        yield chunk
        if total - total_then >= SLOWEST_BYTES:
            total_then, then = total, time.monotonic()
        elif time.monotonic() - then > (timeout or TIMEOUT_SECONDS):
            raise TimedOutError("the server has all but stalled")
