"""The routes, and running them beside the service."""

import json
import logging
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from ride_pipeline.errors import RideError
from ride_pipeline.live.publication import Publication
from ride_pipeline.live.service import Service
from ride_pipeline.sources.gtfs.recorded_days import being_recorded
from ride_pipeline.store.folder import DataFolder

_PAGE = Path(__file__).with_name("page")
_FILES = {"/": "index.html", "/page.js": "page.js", "/page.css": "page.css"}
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_JSON = "application/json"
_SWITCH_SEC = 0.0005  # a poll needs the interpreter back after each array operation, also while requests are served
_FINISH_SEC = 3  # for a poll in hand, when the service is stopped
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
}
# They warn of trains that a model cannot take, at every poll. Those get translation here.
_REPEATING = ("ride_pipeline.gold.tier.as_of", "ride_pipeline.silver.tides")

log = logging.getLogger(__name__)


def application(service: Service) -> Starlette:
    health, railway = service.health, service.folder.settings.railway

    def file(path: str, name: str) -> Route:
        content = (_PAGE / name).read_bytes()

        async def endpoint(_: Request) -> Response:
            return Response(content, headers=_HEADERS, media_type=_TYPES[Path(name).suffix])

        return Route(path, endpoint)

    def published(path: str, media_type: str, body: Callable[[Publication, Request], bytes | str]) -> Route:
        async def endpoint(request: Request) -> Response:
            if service.published is None or health.withdrawn:
                return JSONResponse({"cause": health.cause, "forecasts": []}, HTTPStatus.SERVICE_UNAVAILABLE, _HEADERS)
            return Response(body(service.published, request), headers=_HEADERS, media_type=media_type)

        return Route(path, endpoint)

    def forecasts(found: Publication, request: Request) -> bytes:
        return found.forecasts(health.cause is not None, *map(request.query_params.get, ("train", "stop")))

    def board(found: Publication, request: Request) -> str:
        trip, station = request.query_params.get("trip"), request.query_params.get("station", "")
        head = {
            "at": found.at,
            "age_sec": round(health.age_sec),
            "stale": health.cause is not None,
            "model": found.model,
        }
        calls = found.board.of_trip(trip) if trip else found.board.of_station(station)
        return f'{json.dumps(head)[:-1]}, "calls": {calls}}}'

    async def stations(_: Request) -> Response:
        about = {"railway": railway.name, "timezone": railway.timezone, "made_up": service.folder.settings.made_up}
        return JSONResponse(about | {"stations": service.stations.to_dict()}, headers=_HEADERS)

    async def state(_: Request) -> Response:
        cause, found = health.cause, service.published
        body = {"ok": not cause, "cause": cause, "warnings": health.warnings, "age_sec": round(health.age_sec, 1)}
        body |= {"feed_timestamp": found.at if found else None, "model": found.model if found else None}
        return JSONResponse(body, HTTPStatus.SERVICE_UNAVAILABLE if cause else HTTPStatus.OK, _HEADERS)

    return Starlette(
        routes=[
            *(file(path, name) for path, name in _FILES.items()),
            published("/trip-updates.pb", "application/x-protobuf", lambda found, _: found.protobuf),
            published("/forecasts.json", _JSON, forecasts),
            published("/board.json", _JSON, board),
            Route("/stations.json", stations),
            Route("/health", state),
        ]
    )


def serve(folder: DataFolder, host: str, port: int) -> None:
    """Run until the process is told to stop."""
    service = Service(folder)
    sys.setswitchinterval(_SWITCH_SEC)
    for name in _REPEATING:
        logging.getLogger(name).setLevel(logging.ERROR)
    with _only_service(folder), being_recorded(folder), _listening(host, port) as listener:
        threads = [threading.Thread(target=loop, name=loop.__name__, daemon=True) for loop in service.loops()]
        for thread in threads:
            thread.start()
        log.info("Serving on http://%s:%d", f"[{host}]" if ":" in host else host, listener.getsockname()[1])
        config = uvicorn.Config(
            application(service), log_level="error", access_log=False, server_header=False, timeout_graceful_shutdown=2
        )
        try:
            uvicorn.Server(config).run([listener])
        finally:
            service.stopped.set()
            for thread in threads:
                thread.join(_FINISH_SEC)


@contextmanager
def _only_service(folder: DataFolder) -> Iterator[None]:
    """Two would both append to the recording, and spend the quota twice."""
    with folder.lock("live-start"):  # which makes the folder
        lock = FileLock(folder.state / "locks" / "live.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise RideError(f"`ride live` is running on {folder.root} already.") from None
    try:
        yield
    finally:
        lock.release()


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise RideError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose with --host and --port."
        ) from None
