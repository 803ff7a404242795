"""Downloading one CSV file to disk: streamed, resumed, and of the promised length."""

import re
from collections.abc import Mapping
from concurrent.futures import CancelledError
from http import HTTPStatus
from threading import Event

import requests
from pydantic import BaseModel

from ride_pipeline.runtime.progress import meter
from ride_pipeline.sources.http.client import (
    SLOWEST_BYTES,
    TransientError,
    chunks,
    request,
    require_success,
    with_retries,
)
from ride_pipeline.store.files import read_record, write_text
from ride_pipeline.store.folder import DataFolder

_AS_STORED = {"Accept-Encoding": "identity"}  # ranges and lengths count the bytes as they are sent
_NO_HEAD = (HTTPStatus.FORBIDDEN, HTTPStatus.METHOD_NOT_ALLOWED, HTTPStatus.NOT_IMPLEMENTED)


class Version(BaseModel):
    """A file's HTTP validators and length, each of which a server may leave out."""

    etag: str | None = None
    modified: str | None = None
    length: int | None = None

    def differs(self, other: "Version") -> bool:
        pairs = zip(self.model_dump().values(), other.model_dump().values(), strict=True)
        return any(ours != theirs for ours, theirs in pairs if ours is not None and theirs is not None)


def version_at(session: requests.Session, url: str) -> Version:
    def ask() -> Version:
        with request(session, "HEAD", url, headers=_AS_STORED) as response:
            if response.status_code not in _NO_HEAD:
                require_success(response)
                return _version(response)
        with request(session, "GET", url, headers=_AS_STORED) as response:  # hang up after the headers
            require_success(response)
            return _version(response)

    return with_retries(url, ask)


class Transfer:
    """A resumable download. The part so far stays on disk with its version, until raw has the file.

    Once it is `given_up`, it touches its files no more, since another run may have taken them over.
    """

    def __init__(
        self, folder: DataFolder, session: requests.Session, url: str, name: str, given_up: Event | None = None
    ) -> None:
        self.session, self.url, self._given_up = session, url, given_up or Event()
        self.path = folder.state / "downloads" / name
        self._note, self._taken_note = (self.path.with_name(f"{name}.{what}.json") for what in ("begun", "taken"))

    @property
    def version(self) -> Version:
        return read_record(self._note, Version) or Version()

    @property
    def last_taken(self) -> Version | None:
        return read_record(self._taken_note, Version)

    def taken(self) -> None:
        """Record that raw has this version, and delete the download."""
        write_text(self._taken_note, self.version.model_copy(update={"length": self.size}).model_dump_json())
        self.discard()

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)

    def resume(self, current: Version) -> None:
        """Get what is still missing of a file that the server stores."""
        with_retries(self.url, lambda: self._get_rest(current), progress=lambda: self.size // SLOWEST_BYTES)

    def get_whole(self, query: str, unless_etag: str | None) -> bool:
        """Download a file that the server generates on request. Return False if it is not modified."""

        def attempt() -> bool:
            self.discard()
            headers = {"If-None-Match": unless_etag} if unless_etag else {}
            with request(self.session, "GET", self.url, query, headers) as response:
                if unless_etag and response.status_code == HTTPStatus.NOT_MODIFIED:
                    return False
                require_success(response)
                self._receive(response, _version(response))
                return True

        return with_retries(self.url, attempt)

    def _stop_if_given_up(self) -> None:
        """Follows every wait for the server."""
        if self._given_up.is_set():
            raise CancelledError

    def _get_rest(self, current: Version) -> None:
        self._stop_if_given_up()
        begun = self.version
        if begun.length is None or begun.differs(current) or self.size > begun.length:
            self.discard()
        elif self.size == begun.length:
            return self._require_csv(ends_visibly=True)
        with request(self.session, "GET", self.url, headers=self._range()) as response:
            self._stop_if_given_up()
            version = _version(response)
            if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE or (
                response.status_code == HTTPStatus.PARTIAL_CONTENT
                and (version.differs(begun) or _content_range(response)[0] != self.size)
            ):
                self.discard()
                raise TransientError("the file changed during the download")
            require_success(response)
            if response.status_code == HTTPStatus.OK:
                self.discard()
            length = current.length if version.length is None else version.length
            return self._receive(response, version.model_copy(update={"length": length}))

    def _range(self) -> Mapping[str, str]:
        if not self.size:
            return _AS_STORED
        etag, modified = self.version.etag, self.version.modified
        same = etag if etag and not etag.startswith("W/") else modified
        return _AS_STORED | {"Range": f"bytes={self.size}-"} | ({"If-Range": same} if same else {})

    def _receive(self, response: requests.Response, version: Version) -> None:
        if not self.size:
            write_text(self._note, version.model_dump_json())
        bar = meter(self.path.name, total=version.length, initial=self.size, unit="B", unit_scale=True)
        with bar, self.path.open("ab") as file:
            for chunk in chunks(response):
                self._stop_if_given_up()
                file.write(chunk)
                file.flush()
                bar.update(len(chunk))
        self._stop_if_given_up()
        self._require_csv(ends_visibly=version.length is not None or bool(response.raw.chunked))
        if version.length not in (None, self.size):
            raise TransientError(f"{self.size:,} bytes came, of {version.length:,}")

    def _require_csv(self, ends_visibly: bool) -> None:
        """Reject a body that is no CSV. Without a length or closing chunk, an unended last line means it was cut."""
        with self.path.open("ab+") as file:
            file.seek(0)
            first = file.read(1024).lstrip(b"\xef\xbb\xbf \t\r\n")[:1]
            file.seek(max(self.size - 1, 0))
            last = file.read()
        cause = {b"": "an empty reply", b"<": "a web page", b"{": "JSON", b"[": "JSON"}.get(first)
        if cause or not (ends_visibly or last == b"\n"):
            self.discard()
            raise TransientError(f"{cause or 'a cut-off reply'} came in place of the file")


def _version(response: requests.Response) -> Version:
    headers, length = response.headers, response.headers.get("Content-Length", "")
    if response.status_code == HTTPStatus.PARTIAL_CONTENT:
        total = _content_range(response)[1]
    else:
        as_stored = headers.get("Content-Encoding", "identity") == "identity"
        total = int(length) or None if as_stored and length.isdecimal() else None
    return Version(etag=headers.get("ETag"), modified=headers.get("Last-Modified"), length=total)


def _content_range(response: requests.Response) -> tuple[int | None, int | None]:
    """Return the offset of the part, and the length of the whole file."""
    found = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", "").strip())
    return (int(found[1]), None if found[2] == "*" else int(found[2])) if found else (None, None)
