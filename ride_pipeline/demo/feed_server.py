"""A feed on loopback, for `ride live` to follow in the demo, tests and benchmarks."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


@contextmanager
def serving_feed(timetable: Path, updates: Callable[[], bytes]) -> Iterator[str]:
    """Serve a GTFS zip, and whatever `updates` gives at each poll. Yield the two lines of `[live]` that name them."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = timetable.read_bytes() if self.path == "/static" else updates()
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        try:
            yield f'timetable = "{address}/static"\ntrip_updates = "{address}/trip-update"\n'
        finally:
            server.shutdown()
