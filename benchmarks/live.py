"""Replay a day of made-up delays on a real GTFS timetable through `ride live`. Run nothing beside it.

The flagship forecasts, and its history is made up in the same way. With `--data`, it instead replays the test
snapshots of a TIDES folder's tier, and compares the live MAE with the offline one.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from http.client import HTTPConnection
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from ride_pipeline.benchmark.runs import latest_runs
from ride_pipeline.demo.feed_server import serving_feed
from ride_pipeline.demo.replay import Replay
from ride_pipeline.gold.arrays import DAY, HOUR, moments
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.sources.gtfs.planned import Timetable
from ride_pipeline.sources.gtfs.realtime import decode, trip_updates
from ride_pipeline.sources.gtfs.recording import Recorder
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder

RIDE = Path(sys.executable).with_name("ride")
POLL_SEC = 30


class Client:
    """Hands the service one message at a time, and times it from when it is fetched until it is published."""

    def __init__(self) -> None:
        self.body, self.fetched, self.port, self.process = b"", 0.0, 0, None

    def updates(self) -> bytes:
        self.fetched = self.fetched or time.monotonic()
        return self.body

    def get(self, path: str, connection: HTTPConnection | None = None) -> bytes:
        connection = connection or HTTPConnection("127.0.0.1", self.port)
        connection.request("GET", path)
        return connection.getresponse().read()

    def publish(self, body: bytes, at: int) -> float:
        self.body, self.fetched = body, 0.0
        while (health := json.loads(self.get("/health")))["feed_timestamp"] != at:
            time.sleep(0.03)
        if health["model"] != "flagship":
            sys.exit(f"The flagship is not in service: {health}")
        return time.monotonic() - self.fetched


@contextmanager
def serving(root: Path, timetable: Path, tier: str) -> Iterator[Client]:
    client = Client()
    with serving_feed(timetable, client.updates) as addresses, (root / "log").open("w") as log:
        with (root / "ride.toml").open("a") as settings:
            settings.write(f'\n[live]\npoll_sec = 0.2\ntier = "{tier}"\n{addresses}')
        process = subprocess.Popen([RIDE, "--data", root, "live", "--port", "0"], stderr=log)
        try:
            while not (found := re.search(r":(\d+)\n", (root / "log").read_text())):
                time.sleep(0.1)
            client.port, client.process = int(found[1]), psutil.Process(process.pid)
            yield client
        finally:
            process.terminate()


def made_up_day(timetable: Timetable, day: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The day's stop visits and trips in TIDES's columns. Delays are a random walk in whole minutes."""
    start = int(datetime.combine(day, datetime.min.time(), timetable.zone).timestamp())
    events = timetable.planned(start, start + 2 * DAY).query("service_date == @day").reset_index(drop=True)
    random = np.random.default_rng(day.toordinal())
    steps = pd.Series(random.choice([-60, 0, 60, 300], len(events), p=[0.06, 0.83, 0.1, 0.01]))
    events["actual"] = (
        (events.planned + steps.groupby(events.trip).cumsum().clip(lower=0)).groupby(events.trip).cummax()
    )
    calls = events.set_index(["trip_id", "stop_sequence", "stop_id", "runs_through", "side"])[
        ["planned", "actual"]
    ].unstack()
    calls.columns = [f"{kind}_{side}_time" for kind in ("schedule", "actual") for side in ("arrival", "departure")]
    visits = calls.apply(pd.to_datetime, unit="s").reset_index()
    visits = visits.rename(columns={"trip_id": "trip_id_performed", "stop_sequence": "trip_stop_sequence"})
    visits["door_status"] = visits.pop("runs_through").map({True: "Doors did not open"})
    trips = events.drop_duplicates("trip_id")[["trip_id", "train_id", "category"]]
    trips.columns = ["trip_id_performed", "trip_id_scheduled", "route_type_agency"]
    trips = trips.merge(timetable.db.sql("select trip_id as trip_id_performed, route_id from trains").df())
    common = {"service_date": day, "schedule_relationship": "Scheduled"}
    return visits.assign(**common), trips.assign(**common)


def prepared(root: Path, path: Path, day: date, history_days: int) -> Replay:
    days = [day - timedelta(back) for back in range(history_days, 0, -1)]
    tier = (
        f"train = [{days[0]}, {days[-2]}]\ntest = [{days[-1]}, {days[-1]}]\ntrain_snapshots = 300\ntest_snapshots = 20"
    )
    (root / "ride.toml").write_text(f"made_up = true\n[tiers.history]\n{tier}\nweather = false\n")
    timetable = Timetable(folder := DataFolder(root), ingest_file(folder, path).raw)
    history = [] if (root / "runs").exists() else [made_up_day(timetable, earlier) for earlier in days]
    for name, parts in zip(("stop_visits", "trips_performed"), zip(*history, strict=True), strict=False):
        pd.concat(parts).to_csv(root / f"{name}.csv", index=False, date_format="%Y-%m-%dT%H:%M:%SZ")
        ingest_file(folder, root / f"{name}.csv")
    for command in ("build --tier history", "train flagship --tier history --set targets=200000")[: 2 * bool(history)]:
        subprocess.run([RIDE, "--data", root, *command.split()], check=True, capture_output=True)
    return Replay(*made_up_day(timetable, day), pd.DataFrame(), timetable.zone, dated=False)


def requests_a_second(client: Client, paths: list[str], until: threading.Event, most: float) -> float:
    connection, started = HTTPConnection("127.0.0.1", client.port), time.monotonic()
    for count, path in enumerate(cycle(paths), 1):
        client.get(path, connection)
        if until.wait(max(started + count / most - time.monotonic(), 0)):
            break
    return count / (time.monotonic() - started)


def under_load(client: Client, bodies: dict[int, bytes], most: float) -> str:
    """Poll without a pause, while another thread asks all routes in turn, at `most` requests a second."""
    stop = json.loads(client.get("/forecasts.json"))["forecasts"][0]["stop_id"]
    paths = ["/", "/health", "/trip-updates.pb", "/forecasts.json", f"/forecasts.json?stop={stop}"]
    with ThreadPoolExecutor(1) as thread:
        rate = thread.submit(requests_a_second, client, paths, done := threading.Event(), most)
        seconds = [client.publish(body, at) for at, body in bodies.items()]
        done.set()
    return f"At {rate.result():,.0f} requests a second: median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s"


def speed(root: Path, options: argparse.Namespace) -> None:
    for left in ("raw/recordings", "live", "recorded", ".ride/cache/tracker"):
        shutil.rmtree(root / left, ignore_errors=True)
    replay = prepared(root, options.timetable, options.day, options.history_days)
    start = int(datetime.combine(options.day, datetime.min.time(), replay.zone).timestamp()) + 4 * HOUR
    seconds, megabytes, loaded = [], [], []
    with serving(root, options.timetable, "history") as client:
        for at in range(start + HOUR, start + 21 * HOUR, options.step_sec):
            seconds.append(client.publish(replay.message(at), at))
            megabytes.append(client.process.memory_info().rss / 1e6)
            if 0 <= at - start - 13 * HOUR < options.step_sec:  # the evening peak: ten more polls, under load
                for first, most in ((at + 1, 200), (at + 6, np.inf)):
                    loaded.append(under_load(client, {n: replay.message(n) for n in range(first, first + 5)}, most))
    recorder = Recorder(recorded := DataFolder(root / "recorded"))
    for at in range(start, start + DAY, POLL_SEC):
        recorder.add(at, trip_updates(decode(replay.message(at))), 1)
    size = sum(path.stat().st_size for path in recorded.root.rglob("*.feed")) / 1e6
    quarters = " ".join(f"{max(part):,.0f}" for part in np.array_split(megabytes, 4))
    print(f"The first poll, with loading: {seconds[0]:.1f} s")
    print(f"The next {len(seconds) - 1}: median {np.median(seconds[1:]):.2f} s,", end=" ")
    print(f"{np.mean(np.array(seconds[1:]) <= 2):.0%} within 2 s, longest {max(seconds[1:]):.2f} s")
    print(f"Most memory in each quarter of the day: {quarters} MB")
    print(*loaded, sep="\n")
    print(f"A day's recording at a poll every {POLL_SEC} s: {size:.1f} MB")


def accuracy(root: Path, options: argparse.Namespace) -> None:
    """Score the live forecasts on the tier's own targets. The folder keeps its silver of the test days."""
    folder = DataFolder(shutil.copytree(options.data, root / "data"))
    tier, zone = BuiltTier(folder, options.tier), folder.settings.railway.zone
    test, period = tier.test, tier.artifacts.summary
    replay = Replay.of_folder(folder, period.test_first_day - timedelta(1), period.test_last_day)
    offline = pd.read_parquet(latest_runs(folder, options.tier)["flagship"].predictions).filter(like="future_delay")
    stations = pd.read_parquet(folder.root / "silver/op_nodes").set_index("op_id").stop_id
    parts = []
    with serving(folder.root, replay.write_timetable(root / "timetable.zip"), options.tier) as client:
        for number in range(0, len(test.times), options.every):
            at = int(moments(test.times[number]).item().replace(tzinfo=zone).timestamp())
            client.publish(replay.message(at), at)
            live = pd.DataFrame(
                json.loads(client.get("/forecasts.json"))["forecasts"],
                columns=["train_id", "stop_id", "planned", "predicted_delay_sec"],
            )
            live["planned"] = pd.to_datetime(live.planned.astype(str).str[:19]).astype("datetime64[s]")
            rows = test.rows_of(np.array([number]))
            row, slot = np.nonzero(test.targets(rows).valid)
            event = test.future(rows).event[row, slot]
            targets = {
                "train_id": test.journeys.train_id[test.state.journey[rows[row]]],
                "stop_id": stations[test.journeys.op_id[event]].to_numpy(),
                "planned": moments(test.journeys.planned[event]),
                "truth": test.journeys.delays(event),
                "offline": offline.to_numpy()[rows[row], slot],
            }
            keys = ["train_id", "stop_id", "planned"]
            parts.append(pd.DataFrame(targets).merge(live.drop_duplicates(keys), "left", keys))
    both = pd.concat(parts)
    found = both.dropna()
    live_mae, offline_mae = (
        (found[column] - found.truth).abs().mean() for column in ("predicted_delay_sec", "offline")
    )
    print(f"{len(found):,} of {len(both):,} targets were published.", end=" ")
    print(f"MAE {live_mae:.2f} s live, and {offline_mae:.2f} s offline: {live_mae / offline_mae - 1:+.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timetable", type=Path, help="a GTFS zip of Belgium's time zone")
    parser.add_argument("--day", type=date.fromisoformat, help="the day to replay, with the history before it")
    parser.add_argument("--history-days", type=int, default=30)
    parser.add_argument("--step-sec", type=int, default=POLL_SEC, help="between two replayed polls")
    parser.add_argument("--keep", type=Path, help="an empty folder in which to keep history and model between runs")
    parser.add_argument("--data", type=Path, help="a TIDES folder with a trained flagship")
    parser.add_argument("--tier")
    parser.add_argument("--every", type=int, default=1, help="replay only every nth test snapshot")
    options = parser.parse_args()
    if not (options.data and options.tier) and not (options.timetable and options.day):
        parser.error("give --timetable and --day, or --data and --tier")
    with tempfile.TemporaryDirectory() as scratch:
        (accuracy if options.data else speed)(options.keep or Path(scratch), options)


if __name__ == "__main__":
    main()
