"""What counts as a failure, for how long, and builds that must not look like a success."""

import os
import signal
import threading

import duckdb
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.failures import download_of, record_failure, recorded_failures
from ride_pipeline.pipeline.missing import require_trains
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.status import status
from ride_pipeline.sources.infrabel.bronze import NETWORK_INDEX
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline_tests.building import build


@pytest.fixture
def points_only(small_files, tmp_path):
    ingest_file(folder := DataFolder(tmp_path), small_files[0])
    return folder


def test_ctrl_c_in_a_query_stops_the_build_and_is_no_failure(points_only, monkeypatch):
    def rebuild(*_):
        with duckdb.connect() as db:
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            db.execute("select sum(hash(range)) from range(1_000_000_000)")

    monkeypatch.setattr("ride_pipeline.pipeline.run._rebuild", rebuild)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_step(points_only, NETWORK_INDEX, WHOLE)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not recorded_failures(points_only)


def test_a_forced_rebuild_that_crashed_does_not_show_as_a_failure_of_later_input(points_only, small_files, monkeypatch):
    run_step(points_only, NETWORK_INDEX, WHOLE)
    monkeypatch.setattr("ride_pipeline.pipeline.run._rebuild", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_step(points_only, NETWORK_INDEX, WHOLE, force=True)
    ingest_file(points_only, small_files[1])
    assert status(points_only).healthy


@pytest.mark.parametrize("fixture", ["own_built", "own_other_built"])
def test_a_failed_download_that_the_folder_can_never_repeat_is_no_failure(fixture, request):
    folder = request.getfixturevalue(fixture)
    if fixture == "own_other_built":
        folder.settings_file.write_text(folder.settings_file.read_text().replace("made_up = true", ""))
    record_failure(folder, download_of("raw.network"), ["It was tried while the folder was empty."])
    assert status(DataFolder(folder.root)).healthy


def test_a_build_without_trains_says_so(points_only, ride, tmp_path):
    build(points_only)
    assert "Warning: The folder has no train data. Run `ride fetch`" in ride(points_only, "build").stderr
    with pytest.raises(RideError, match="no train data"):
        require_trains(DataFolder(tmp_path / "empty"))


def test_a_tier_is_not_called_up_to_date_while_a_month_that_was_left_out_is_stale(own_built, ride):
    arguments = ("build", "--tier", "small", "--months", "2025-04")
    assert "those months are up to date" in ride(own_built, *arguments).stdout
    own_built.file(EVENTS, "2025-03").write_bytes(b"damaged")
    assert "Tier small needs other months" in ride(own_built, *arguments, succeeds=False).stderr


def test_a_file_that_arrives_during_a_build_is_built_too(points_only, small_files, ride, monkeypatch):
    waiting = [small_files[1]]

    def ingest_after(folder, *task, **options):
        outcome = run_step(folder, *task, **options)
        if waiting:
            ingest_file(folder, waiting.pop())
        return outcome

    monkeypatch.setattr("ride_pipeline.defs.tables.run_step", ingest_after)
    ride(points_only, "build")
    assert not waiting and {partition.state for partition in status(points_only).partitions} == {"fresh"}
