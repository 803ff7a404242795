"""The service's work: poll the feed, record it, forecast and publish. No fault of one step ends it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd

from ride_pipeline.benchmark.lookup import find_model
from ride_pipeline.benchmark.runs import load_model
from ride_pipeline.errors import RideError, describe_error
from ride_pipeline.gold.arrays import HOUR
from ride_pipeline.live.board import AHEAD_SEC, Board
from ride_pipeline.live.checkpoint import restored_tracker, save_tracker
from ride_pipeline.live.cleaned_trains import CleanedTrains
from ride_pipeline.live.fetching import Feed, FeedError
from ride_pipeline.live.forecasts import completed, listed_trips, model_forecasts
from ride_pipeline.live.health import STALE_POLLS, Health
from ride_pipeline.live.in_service import BASELINE, Choice, choice_version, in_service, live_settings
from ride_pipeline.live.publication import Publication, publication
from ride_pipeline.live.scores import SAMPLE_EVERY_SEC, keep_sample
from ride_pipeline.models.base import Model
from ride_pipeline.sources.gtfs.planned import Timetable
from ride_pipeline.sources.gtfs.realtime import FeedMessage, Version, decode, trip_updates
from ride_pipeline.sources.gtfs.recorded_days import mark_recorded
from ride_pipeline.sources.gtfs.recording import Recorder
from ride_pipeline.sources.gtfs.stops import TIMETABLE
from ride_pipeline.sources.gtfs.tracker import Tracker
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder

_REMEMBERED_SEC = 20 * HOUR  # models look back 18 hours, and silver has yesterday only after the night's build
_TIMETABLE_EVERY_SEC = 6 * HOUR
_TIMETABLE_POLLS = (2, 120)  # to wait before fetching it again: at first, and at most
_UNMATCHED_SHARE = 0.2  # of the feed's trips; with more, the timetable is outdated
_FEWEST_RUNNING = 5  # trains by the timetable, with which a feed without trips is at fault
_MODEL_EVERY_SEC = 2

log = logging.getLogger(__name__)


class Service:
    """`published` is replaced whole, so the routes read it without a lock."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder, self.settings = folder, live_settings(folder)
        find_model(self.settings.model)
        self.health, self.stopped = Health(folder, self.settings.poll_sec), threading.Event()
        self.published: Publication | None = None
        self.stations = pd.Series(dtype="str")  # their names, by id
        self._feed, self._recorder = Feed(self.settings), Recorder(folder)
        self._timetable: Timetable | None = None
        self._tracker: Tracker | None = None
        self._model: tuple[Choice, Model[Any] | None] = Choice(), None
        self._choice_version: object = None
        self._last = CleanedTrains(), pd.DataFrame()  # what a model was last given
        self._wants_timetable = threading.Event()
        self._earlier: list[int] = []  # the timestamps of the polls since the last good one, which were all before it
        self._sampled = 0

    def loops(self) -> list[Callable[[], None]]:
        """What must run, each on a thread of its own, so that a slow one holds up no other."""
        return [self._keep_polling, self._keep_timetable, self._keep_model, self._keep_telling]

    def take(self, body: bytes) -> None:
        """Record, track and publish one answer of the feed. One that is no good raises `RideError`."""
        timetable, message = self._timetable, decode(body)
        assert timetable is not None
        now, updates = self._timestamp(message), trip_updates(message)
        if self._tracker is None:
            self._tracker = self._restored(timetable, now)
        with self._reporting("recording", "The feed is not being recorded"):
            self._recorder.add(now, updates, timetable.sequence)
        self._tracker.apply(timetable, [Version(update, now) for update in updates.values()])
        self._tracker.forget(now - _REMEMBERED_SEC)
        if self._tracker.unmatched > _UNMATCHED_SHARE * len(updates):
            self._wants_timetable.set()

        with ThreadPoolExecutor(1) as thread:
            planning = thread.submit(timetable.planned, now, now + AHEAD_SEC)
            trips, model = self._forecast(self._tracker.events, now)
        planned = planning.result()
        self.published = publication(trips, Board(trips, planned, self.stations, now), now, model, timetable.zone)
        with self._reporting("scores", "The forecasts are not being kept for the score"):
            for day in trips.service_date[trips.observed.notna()].unique():
                mark_recorded(self.folder, day.date())
            if now // SAMPLE_EVERY_SEC != self._sampled:
                keep_sample(self.folder, trips, now, model)
                save_tracker(self.folder, self._tracker)
                self._sampled = now // SAMPLE_EVERY_SEC
        if trips.empty and (due := planned.trip[planned.planned <= now].nunique()) >= _FEWEST_RUNNING:
            raise RideError(f"it has no trip of the timetable, by which {due:,} trains are running")
        self.health.advanced()

    def load_timetable(self, fetch: bool = True) -> None:
        """Fetch the timetable, or take the latest in raw, and use it from the next poll on."""
        raws = [self._feed.timetable(self.folder)] if fetch else raw_files(self.folder, TIMETABLE)
        if raws and (self._timetable is None or self._timetable.sequence != raws[-1].sequence):
            timetable = Timetable(self.folder, raws[-1])
            self.stations, self._timetable = timetable.stations().set_index("station_id").station_name, timetable

    def load_model(self) -> None:
        """Load the run that is in service, if that is another one now."""
        with self._reporting("choice of model", "The model cannot be loaded"):
            if (version := choice_version(self.folder)) == self._choice_version:
                return
            if str(choice := in_service(self.folder)) != str(self._model[0]):
                model = load_model(self.folder, choice.model, choice.tier, choice.run)[0] if choice.tier else None
                if model and self._last[0].tables:
                    with suppress(Exception):  # a first forecast may take seconds; a poll reports any fault
                        model_forecasts(self.folder, model, *self._last)
                self._model = choice, model
                log.info("%s is in service.", choice)
            self._choice_version = version

    def _timestamp(self, message: FeedMessage) -> int:
        """Refuse a poll that is not later than the last. If earlier ones keep advancing, the last was the wrong one."""
        now = int(message.header.timestamp)
        if self.published and now <= self.published.at:
            self._earlier = [*self._earlier, now] if now > max(self._earlier, default=0) else [now]
            if now == self.published.at:
                raise RideError("its timestamp stands still")
            if len(self._earlier) < STALE_POLLS or self.published.at - now < HOUR:
                raise RideError("its timestamp has gone back")
            self._tracker, self._last = Tracker(), (CleanedTrains(), pd.DataFrame())
        self._earlier = []
        return now

    def _restored(self, timetable: Timetable, now: int) -> Tracker:
        with self._reporting("recording", "The recording cannot be read"):
            return restored_tracker(self.folder, timetable, now - _REMEMBERED_SEC, now)
        return Tracker()

    def _forecast(self, events: pd.DataFrame, now: int) -> tuple[pd.DataFrame, str]:
        trips, (choice, model) = listed_trips(events, now), self._model
        with self._reporting("model", f"{choice} fails, so translation stands in"):
            if model is not None:
                found = None
                if trips.running.any():
                    self._last = self._last[0].updated(self.folder, events, trips, now), trips
                    found = model_forecasts(self.folder, model, *self._last)
                return completed(trips, found, now), find_model(choice.model).name
        return completed(trips, None, now), BASELINE

    @contextmanager
    def _reporting(self, part: str, consequence: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.health.report(part, f"{consequence}: {describe_error(error).rstrip('.')}.")
        else:
            self.health.report(part, None)

    def _keep_polling(self) -> None:
        while self._timetable is None and not self.stopped.wait(0.02):
            pass
        self.load_model()
        while not self.stopped.is_set():
            started, pause = time.monotonic(), 0.0
            try:
                self.take(self._feed.updates())
            except Exception as error:
                pause = error.pause_sec if isinstance(error, FeedError) else 0
                self.health.report("feed", f"The feed cannot be used: {describe_error(error).rstrip('.')}.")
            self.stopped.wait(max(started + self.settings.poll_sec - time.monotonic(), pause))

    def _keep_timetable(self) -> None:
        """Start on the timetable in raw, so that a restart waits for no download."""
        with self._reporting("timetable", "The timetable in raw cannot be read"):
            self.load_timetable(fetch=False)
        polls = _TIMETABLE_POLLS[0]
        while not self.stopped.is_set():
            before, pause = self._timetable, 0.0
            self._wants_timetable.clear()
            try:
                self.load_timetable()
                self.health.report("timetable", None)
            except Exception as error:
                pause = error.pause_sec if isinstance(error, FeedError) else 0
                self.health.report(
                    "timetable", f"The timetable cannot be fetched: {describe_error(error).rstrip('.')}."
                )
                self._wants_timetable.set()
            polls = min(2 * polls, _TIMETABLE_POLLS[1]) if self._timetable is before else _TIMETABLE_POLLS[0]
            self.stopped.wait(max(polls * self.settings.poll_sec, pause))
            self._wants_timetable.wait(_TIMETABLE_EVERY_SEC)

    def _keep_model(self) -> None:
        while not self.stopped.wait(max(self.settings.poll_sec, _MODEL_EVERY_SEC)):
            self.load_model()

    def _keep_telling(self) -> None:
        while not self.stopped.wait(self.settings.poll_sec):
            self.health.tell()
