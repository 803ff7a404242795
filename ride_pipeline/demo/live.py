"""The demo's railway as a live folder: its history as TIDES, and its last day as a feed on loopback."""

import logging
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from ride_pipeline.benchmark.training import train
from ride_pipeline.demo.feed_server import serving_feed
from ride_pipeline.demo.railway import write_railway
from ride_pipeline.demo.replay import Replay
from ride_pipeline.export.tides import export_tides
from ride_pipeline.sources.ingest import ingest
from ride_pipeline.store.folder import DataFolder

_FIRST_DAY, _DAY = date(2025, 3, 17), date(2025, 4, 1)
_START, _LOOP_SEC = timedelta(hours=7, minutes=30), 14 * 3600
_SPEED = 10  # seconds of the feed in each real one
_SETTINGS = f"""\
made_up = true

[railway]
name = "Demo railway"

[tiers.demo]
train = [{_FIRST_DAY}, 2025-03-28]
test = [2025-03-29, 2025-03-31]
train_snapshots = 600
test_snapshots = 60
weather = false

[live]
poll_sec = 3
tier = "demo"
"""

log = logging.getLogger(__name__)


@contextmanager
def demo_feed(build: Callable[[DataFolder, str | None], object]) -> Iterator[DataFolder]:
    """Yield a temporary folder whose feed is being served. `build` builds a folder, and a tier of it."""
    with tempfile.TemporaryDirectory(prefix="ride-demo-") as scratch:
        root = Path(scratch)
        log.info("Making up a railway. Its folder %s goes when this ends.", root / "live")
        for name in ("files", "source", "live"):
            (root / name).mkdir()
        (root / "source" / "ride.toml").write_text("made_up = true\n")
        source = DataFolder(root / "source")
        ingest(source, [path for path in write_railway(root / "files", _FIRST_DAY, _DAY) if "weather" not in path.name])
        build(source, None)
        export_tides(source, root / "tides")
        for path in (root / "tides").glob("*.csv"):  # the last day is the feed's
            rows = pd.read_csv(path, dtype=str, keep_default_na=False)
            rows[rows.service_date < str(_DAY)].to_csv(path, index=False)
        replay, started = Replay.of_folder(source, _DAY, _DAY), [0.0]
        first = int((datetime.combine(_DAY, datetime.min.time(), source.settings.railway.zone) + _START).timestamp())

        def updates() -> bytes:
            started[0] = started[0] or time.monotonic()
            return replay.message(first + int(_SPEED * (time.monotonic() - started[0])) % _LOOP_SEC)

        with serving_feed(replay.write_timetable(root / "timetable.zip"), updates) as addresses:
            (root / "live" / "ride.toml").write_text(_SETTINGS + addresses)
            ingest(folder := DataFolder(root / "live"), [root / "tides"])
            build(folder, "demo")
            if find_spec("torch"):
                train(folder, "flagship", "demo")
            yield folder
