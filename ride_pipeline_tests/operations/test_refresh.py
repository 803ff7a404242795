"""`ride fetch` and `ride refresh`, the raw assets, the schedule and its sensors."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from datetime import UTC, date, datetime, timedelta

import dagster as dg
import pytest
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteInstigatorOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    InstigatorType,
    ScheduleInstigatorData,
)

from ride_pipeline.defs import refresh as nightly
from ride_pipeline.defs.downloads import DOWNLOADING_ASSETS, freshness_watch
from ride_pipeline.defs.instance import dagster_home, materialize, open_instance
from ride_pipeline.defs.refresh import nightly_refresh, refresh_retry
from ride_pipeline.defs.resources import Data
from ride_pipeline.demo.railway import write_railway
from ride_pipeline.pipeline.freshness import keep_current
from ride_pipeline.runtime.clock import BRUSSELS, today
from ride_pipeline.sources.index import NETWORK_INDEX
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.sources.raw import Kind, raw_files
from ride_pipeline.store.files import file_digest
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.services import DAILY, PAGE, POINTS, daily_form, month_file

YESTERDAY = today() - timedelta(days=1)
IN_LAST_MONTH = (YESTERDAY.replace(day=1) - timedelta(days=1)).replace(day=15)


def one_day(target, day):
    return write_railway(target, day, day, hours=range(7, 8), faults=False)[2]


@pytest.fixture
def current(services, tmp_path):
    """The services as they are today: a recent month, and yesterday."""
    services.files[month_file(f"{IN_LAST_MONTH:%Y-%m}")] = one_day(tmp_path / "month", IN_LAST_MONTH).read_bytes()
    services.files[DAILY] = daily_form(one_day(tmp_path / "day", YESTERDAY), YESTERDAY)
    return services


def days(folder):
    return rows(folder, "select distinct service_date, provisional from silver.events order by 1")


@pytest.mark.skipif(sys.platform == "win32", reason="it stops a process group")
def test_the_daemon_fires_the_schedule_and_the_run_fills_an_empty_folder(current, ride, tmp_path):
    folder, module = current.folder(tmp_path / "data"), "ride_pipeline.defs.definitions"
    with open_instance(folder) as instance:
        # As if it had been switched on two days ago: the daemon then makes up for the last 07:30 that it missed.
        repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(module), "__repository__")
        since = ScheduleInstigatorData(nightly_refresh.cron_schedule, start_timestamp=time.time() - 2 * 86_400)
        origin = RemoteInstigatorOrigin(repository, nightly_refresh.name)
        instance.add_instigator_state(InstigatorState(origin, InstigatorType.SCHEDULE, InstigatorStatus.RUNNING, since))
        with (tmp_path / "daemon.log").open("w") as log:
            daemon = subprocess.Popen(
                [sys.executable, "-c", "from dagster._daemon.cli import main; main()", "run", "-m", module],
                env=os.environ | {"RIDE_DATA": str(folder.root), "DAGSTER_HOME": str(dagster_home(folder))},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            deadline, fired = time.monotonic() + 600, dg.RunsFilter(tags={"dagster/schedule_name": "nightly_refresh"})
            while not any(run.is_finished for run in instance.get_runs(fired)):
                assert daemon.poll() is None and time.monotonic() < deadline, (tmp_path / "daemon.log").read_text()
                time.sleep(1)
        finally:
            os.killpg(daemon.pid, signal.SIGKILL)
            daemon.wait()
        assert instance.get_runs(fired)[-1].is_success, (tmp_path / "daemon.log").read_text()
        assert instance.get_latest_materialization_event(dg.AssetKey(["silver", "weather"]))
    assert days(folder) == [(IN_LAST_MONTH, False), (YESTERDAY, True)]
    assert rows(folder, f"select count(*) from silver.weather where time::date = '{YESTERDAY}'") == [(30 * 24,)]
    assert "Downloaded 0 files, and built 0 partitions" in ride(folder, "refresh").stdout
    assert not any(source["late"] for source in json.loads(ride(folder, "status", "--json").stdout)["freshness"][::3])


def test_fetch_gets_from_an_empty_folder_to_the_weather_though_a_source_fails(services, ride, tmp_path):
    folder = services.folder(tmp_path / "data", "open_meteo_quota = { hour = 10 }")
    services.faults[DAILY] = [PAGE] * 4
    result = ride(folder, "fetch", "--months", "2025-04..2025-05", succeeds=False)
    assert "Error: Yesterday's file" in result.stderr and "no file for 2025-05" in result.stderr
    assert "will be complete by" in result.stderr and "Downloaded 4 files" in result.stdout
    assert [raw.kind for raw in raw_files(folder)] == [Kind.POINTS, Kind.SECTIONS, Kind.MONTHLY, Kind.OPEN_METEO]
    assert "quota is used up" in ride(folder, "fetch", "--months", "2025-04").stderr
    ride(folder, "status")


def test_a_refresh_carries_on_and_leaves_a_built_tier_alone(services, built, ride, tmp_path):
    folder = services.folder(
        shutil.copytree(built.root, tmp_path / "data"), built.settings_file.read_text().replace("made_up = true", "")
    )
    gold = {path: file_digest(path) for path in folder.root.glob("gold/**/*.*")}
    services.files[DAILY] = daily_form(one_day(tmp_path, date(2025, 4, 5)), "2025-04-05")
    ride(folder, "refresh")
    assert days(folder)[-2:] == [(date(2025, 4, 4), False), (date(2025, 4, 5), True)]
    assert not services.gets(month_file("2025-04"))
    assert gold and gold == {path: file_digest(path) for path in gold}
    assert "2025-04-05 (late)" in ride(folder, "status", succeeds=False).stdout


def test_only_fetch_and_refresh_download_into_ingested_data(services, railway, ride, tmp_path):
    folder, asset = services.folder(tmp_path / "ingested"), DOWNLOADING_ASSETS[NETWORK_INDEX]
    ingest_file(folder, railway[0])
    ride(folder, "build")
    with open_instance(folder) as instance:
        materialize(instance, folder, asset)
        assert not services.requests
        materialize(instance, empty := services.folder(tmp_path / "empty"), asset)
    assert len(raw_files(empty)) == 2 and services.gets(POINTS)


def test_made_up_data_is_never_refreshed(services, ride, tmp_path):
    settings = services.folder(tmp_path).settings_file
    settings.write_text(f"made_up = true\n{settings.read_text()}")
    data = Data(root=str(tmp_path))
    for command in ("fetch", "refresh"):
        assert "made-up data" in ride(data.folder, command, succeeds=False).stderr
    assert isinstance(nightly_refresh(dg.build_schedule_context(resources={"data": data})), dg.SkipReason)
    assert not services.requests


@pytest.mark.parametrize("day", [date(2026, 1, 15), date(2026, 3, 29), date(2026, 7, 15), date(2026, 10, 25)])
def test_the_schedule_fires_after_the_daily_file_has_appeared(day):
    minute, hour, *every_day = nightly_refresh.cron_schedule.split()
    assert (every_day, nightly_refresh.execution_timezone) == (["*"] * 3, BRUSSELS.key)
    assert 5 <= datetime(day.year, day.month, day.day, int(hour), int(minute), tzinfo=BRUSSELS).astimezone(UTC).hour < 7


def test_a_night_that_left_something_undone_is_tried_again_a_few_times(services, tmp_path, monkeypatch):
    data, instance = Data(root=str(services.folder(tmp_path / "data").root)), dg.DagsterInstance.ephemeral()

    def ran(status=dg.DagsterRunStatus.SUCCESS, **tags):
        instance.create_run_for_job(dg.job(name=nightly.refresh.name)(lambda: None), status=status, tags=tags)

    def cause():
        answer = refresh_retry(dg.build_sensor_context(instance, resources={"data": data}))
        return answer.tags["cause"] if isinstance(answer, dg.RunRequest) else None

    ran()
    ran(**{"dagster/schedule_name": "nightly_refresh"})
    assert cause() is None  # too soon
    monkeypatch.setattr(nightly, "RETRY_AFTER", timedelta(seconds=-1))
    assert cause() == "the daily file was the old one"
    ingest_file(data.folder, one_day(tmp_path, YESTERDAY))
    assert cause() is None
    ran(dg.DagsterRunStatus.FAILURE)
    assert cause() == "the last one did not succeed"
    ran(dg.DagsterRunStatus.FAILURE)
    ran(dg.DagsterRunStatus.FAILURE)
    assert cause() is None


def test_lateness_reaches_the_ui_though_nothing_runs(services, tmp_path):
    data = Data(root=str(services.folder(tmp_path).root))

    def tick(cursor=None):
        return freshness_watch(dg.build_sensor_context(cursor=cursor, resources={"data": data}))

    assert not tick().asset_events
    keep_current(data.folder)
    result = tick()
    assert {event.asset_key.path[1]: event.passed for event in result.asset_events} == {
        "punctuality": False,
        "weather": True,
    }
    assert not tick(result.cursor).asset_events
    (instance := dg.DagsterInstance.ephemeral()).report_runless_asset_event(result.asset_events[0])
    assert instance.get_latest_asset_check_evaluation_record(result.asset_events[0].asset_check_key)
