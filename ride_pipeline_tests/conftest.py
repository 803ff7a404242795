"""Fixtures for all tests: a small made-up railway, as files and as a built data folder, and the command line."""

import gc
import logging
import os
import shutil
from datetime import date

import pytest
from click.testing import CliRunner
from filelock import FileLock

from ride_pipeline import errors
from ride_pipeline.benchmark import leak_check
from ride_pipeline.cli.main import ride as command_line
from ride_pipeline.demo.railway import MORNING, write_railway
from ride_pipeline.runtime.memory import tune_memory
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import other_railway
from ride_pipeline_tests.building import build

SETTINGS = """
made_up = true

[tiers.small]
train = [2025-03-20, 2025-03-31]
test = [2025-04-01, 2025-04-04]
train_snapshots = 120
test_snapshots = 30
"""


def made_once(tmp_path_factory, name, make):
    """A directory that `make` fills once for all workers. Each gets a copy of its own."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"shared-{name}"
    with FileLock(f"{shared}.lock"):
        if not shared.exists():
            make(draft := tmp_path_factory.mktemp(name))
            shutil.copytree(draft, shared)
            return draft
    return shutil.copytree(shared, tmp_path_factory.mktemp(name), dirs_exist_ok=True)


def built_from(tmp_path_factory, name, settings, files):
    def make(root):
        (root / "ride.toml").write_text(settings)
        for path in files:
            ingest_file(DataFolder(root), path)
        build(DataFolder(root), "small")

    update_catalog(folder := DataFolder(made_once(tmp_path_factory, name, make)))
    return folder


@pytest.fixture(scope="session")
def small_files(tmp_path_factory):
    """Points, sections, March, April and weather: mornings from 20 March to 4 April 2025."""
    return write_railway(tmp_path_factory.mktemp("files"), date(2025, 3, 20), date(2025, 4, 4), hours=MORNING)


@pytest.fixture(scope="session")
def built(tmp_path_factory, small_files):
    """A data folder with the tier `small` built. Tests that change it take `own_built` instead."""
    return built_from(tmp_path_factory, "built", SETTINGS, small_files)


@pytest.fixture
def own_built(built, tmp_path):
    return DataFolder(shutil.copytree(built.root, tmp_path / "data"))


@pytest.fixture(scope="session")
def other_files(tmp_path_factory):
    """A made-up railway in Greece as stops.txt, stop_visits and trips_performed, on the days of `small_files`."""
    return other_railway.write_other_railway(tmp_path_factory.mktemp("other_files"))


@pytest.fixture(scope="session")
def other_built(tmp_path_factory, other_files):
    """A data folder of that railway, with the tier `small` built. Tests that change it take `own_other_built`."""
    return built_from(tmp_path_factory, "other_built", other_railway.SETTINGS, other_files)


@pytest.fixture
def own_other_built(other_built, tmp_path):
    return DataFolder(shutil.copytree(other_built.root, tmp_path / "other"))


@pytest.fixture(scope="session")
def ride():
    """`ride(folder, "build")` runs the command line in this process, and gives exit_code, stdout and stderr."""

    def run(folder, *arguments, succeeds=True):
        result = CliRunner().invoke(
            command_line, ["--data", str(folder.root), *map(str, arguments)], catch_exceptions=False
        )
        assert (result.exit_code == 0) == succeeds, result.output
        return result

    return run


@pytest.fixture(scope="session", autouse=True)
def _one_moment_for_each_leak_check():
    """The tests train well over a hundred runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leak_check, "MOMENTS", 1)
        yield


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that no worker ends up running it alone."""
    items.sort(key=lambda item: item.path.name != "test_nights_in_the_ui.py")


def pytest_collection_finish():
    """Every library is loaded by now, and the garbage collector need not visit their objects again and again."""
    gc.freeze()
    tune_memory()


@pytest.fixture
def warned(monkeypatch):
    """The lines that `warn_once` logs in this test."""
    lines = []
    errors.warn_once.cache_clear()
    monkeypatch.setattr(logging.getLogger(errors.__name__), "warning", lines.append)
    return lines


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _failed_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _failed_in_ci((yield))


def _failed_in_ci(report):
    """CI has the sample data and a browser, so a skipped test there is one that silently guards nothing."""
    if (
        os.environ.get("CI")
        and report.skipped
        and not hasattr(report, "wasxfail")
        and "has a GPU" not in report.longrepr[2]
    ):
        report.outcome, report.longrepr = "failed", f"In CI no test may be skipped. {report.longrepr[2]}"
    return report
