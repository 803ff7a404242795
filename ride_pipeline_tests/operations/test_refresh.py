"""`ride fetch` and `ride refresh`, the raw assets, the schedule and its sensors."""

import shutil
from datetime import UTC, date, datetime, timedelta

import dagster as dg
import pytest

from ride_pipeline.defs import nightly
from ride_pipeline.defs.definitions import definitions
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.sensors import freshness_watch
from ride_pipeline.pipeline.failures import download_of, record_failure
from ride_pipeline.pipeline.freshness import keep_current
from ride_pipeline.runtime.clock import BRUSSELS
from ride_pipeline.sources.infrabel.bronze import NETWORK_INDEX
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.weather.coverage import OPEN_METEO
from ride_pipeline.store.files import file_digest
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.defs.running import run_job
from ride_pipeline_tests.operations.nights import IN_LAST_MONTH, YESTERDAY, days, one_day
from ride_pipeline_tests.services import DAILY, PAGE, POINTS, daily_form, month_file


def test_the_refresh_job_builds_also_where_no_daemon_follows_it(current, ride, tmp_path):
    folder = current.folder(tmp_path / "data")
    first = run_job(folder, "refresh")
    assert first.success
    assert days(folder) == [(IN_LAST_MONTH, False), (YESTERDAY, True)]
    assert rows(folder, f"select count(*) from silver.weather where time::date = '{YESTERDAY}'") == [(30 * 24,)]
    with open_instance(folder) as instance:
        later = instance.get_runs(dg.RunsFilter(tags={"ride/refresh": first.run_id}))
    assert {run.job_name for run in later} == {"refresh_tables", "fetch_weather"}
    assert "Downloaded 0 files, and built 0 partitions" in ride(folder, "refresh").stdout


def test_the_refresh_job_builds_without_a_daemon_also_after_failed_downloads(services, tmp_path, monkeypatch):
    followed = []
    monkeypatch.setattr(nightly.Launcher, "follow_refresh", lambda launcher: followed.append(launcher))
    monkeypatch.setattr("ride_pipeline.defs.downloads._download", lambda *_: ["It is down."])
    assert not run_job(services.folder(tmp_path), "refresh").success
    assert len(followed) == 1


def test_fetch_gets_from_an_empty_folder_to_the_weather_though_a_source_fails(services, ride, tmp_path):
    folder = services.folder(tmp_path / "data", "open_meteo_quota = { hour = 10 }")
    services.faults[DAILY] = [PAGE] * 4
    result = ride(folder, "fetch", "--months", "2025-04..2025-05", succeeds=False)
    assert "Error: raw.punctuality: Yesterday's file" in result.stderr and "no file for 2025-05" in result.stderr
    assert "will be complete by" in result.stderr and "Downloaded 4 files" in result.stdout
    assert [raw.kind for raw in raw_files(folder)] == [Kind.POINTS, Kind.SECTIONS, Kind.MONTHLY, OPEN_METEO]
    assert "Yesterday's file" in ride(folder, "status", succeeds=False).stdout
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
    folder = services.folder(tmp_path / "ingested")
    ingest_file(folder, railway[0])
    ride(folder, "build")
    run_job(folder, "__ASSET_JOB", steps=[NETWORK_INDEX])
    assert not services.requests
    run_job(empty := services.folder(tmp_path / "empty"), "__ASSET_JOB", steps=[NETWORK_INDEX])
    assert len(raw_files(empty)) == 2 and services.gets(POINTS)


def test_made_up_data_is_never_refreshed(services, ride, tmp_path):
    settings = services.folder(tmp_path).settings_file
    settings.write_text(f"made_up = true\n{settings.read_text()}")
    data = Data(root=str(tmp_path))
    for command in ("fetch", "refresh"):
        assert "made-up data" in ride(data.folder, command, succeeds=False).stderr
    assert isinstance(nightly.nightly_refresh(data), dg.SkipReason)
    assert not services.requests


@pytest.mark.parametrize("day", [date(2026, 1, 15), date(2026, 3, 29), date(2026, 7, 15), date(2026, 10, 25)])
def test_the_schedule_fires_after_the_daily_file_has_appeared(day, built):
    (nightly_refresh,) = definitions(built).schedules
    minute, hour, *every_day = nightly_refresh.cron_schedule.split()
    assert (every_day, nightly_refresh.execution_timezone) == (["*"] * 3, BRUSSELS.key)
    assert 5 <= datetime(day.year, day.month, day.day, int(hour), int(minute), tzinfo=BRUSSELS).astimezone(UTC).hour < 7


def test_a_night_that_left_something_undone_is_tried_again_a_few_times(services, tmp_path, monkeypatch):
    data, instance = Data(root=str(services.folder(tmp_path / "data").root)), dg.DagsterInstance.ephemeral()

    refresh_retry = definitions(data.folder).resolve_sensor_def("refresh_retry")

    def ran(status=dg.DagsterRunStatus.SUCCESS, **tags):
        return instance.create_run_for_job(dg.job(name="refresh")(lambda: None), status=status, tags=tags)

    def cause():
        answer = refresh_retry(dg.build_sensor_context(instance, resources={"data": data}))
        return answer.tags["cause"] if isinstance(answer, dg.RunRequest) else None

    ran()
    ran(**{"dagster/schedule_name": "nightly_refresh"})
    assert cause() is None  # too soon
    monkeypatch.setattr(nightly, "REFRESH_AGAIN_AFTER", timedelta(seconds=-1))
    assert cause() == "the daily file was the old one"
    ingest_file(data.folder, one_day(tmp_path, YESTERDAY))
    assert cause() is None
    record_failure(data.folder, download_of("raw.network"), ["It is down."])
    long_run = ran(dg.DagsterRunStatus.STARTED)
    assert cause() is None  # however long it has been going
    instance.report_run_failed(long_run)
    assert cause() == "download raw.network failed"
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
