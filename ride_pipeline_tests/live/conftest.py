import shutil

import pytest

from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.browser import chromium, visit  # noqa: F401
from ride_pipeline_tests.live.small_feed import live_folder, started, write_timetable


@pytest.fixture(scope="session")
def timetable(tmp_path_factory):
    return write_timetable(tmp_path_factory.mktemp("gtfs") / "timetable.zip")


@pytest.fixture(scope="session")
def _ingested(tmp_path_factory, timetable):
    return live_folder(tmp_path_factory.mktemp("live") / "data", timetable)


@pytest.fixture
def folder(_ingested, tmp_path):
    return DataFolder(shutil.copytree(_ingested.root, tmp_path / "data"))


@pytest.fixture
def service(folder):
    return started(folder)
