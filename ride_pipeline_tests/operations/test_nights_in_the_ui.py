"""A good night, a bad night and the recovery, with the real daemon, stand-in services and a browser."""

import json
import os
import sys
import time
from pathlib import Path

import dagster as dg
import pytest
from playwright.sync_api import expect

from ride_pipeline.defs.instance import open_instance
from ride_pipeline.pipeline.status import status
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.operations.nights import IN_LAST_MONTH, SECRET, YESTERDAY, days
from ride_pipeline_tests.operations.ui import running_ui
from ride_pipeline_tests.services import PAGE, POINTS

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it stops a process group")

LOCATION = "ride_pipeline.defs.definitions"
SELECTOR = {"repositoryLocationName": LOCATION, "repositoryName": "__repository__"}
MONTHS = sorted({f"{IN_LAST_MONTH:%Y-%m}", f"{YESTERDAY:%Y-%m}"})


def switch_on_the_schedule(ui, instance):
    """As if that was two days ago: the daemon then makes up for the last 07:30 that it missed."""
    mutation = "mutation ($it: ScheduleSelector!) { startSchedule(scheduleSelector: $it) { __typename } }"
    ui.ask(mutation, it=SELECTOR | {"scheduleName": "nightly_refresh"})
    (state,) = (found for found in instance.all_instigator_state() if found.instigator_name == "nightly_refresh")
    earlier = state.instigator_data._replace(start_timestamp=time.time() - 2 * 86_400, last_iteration_timestamp=None)
    instance.update_instigator_state(state.with_data(earlier))


def night_has_ended(instance, refreshes):
    """Whether there are so many runs of the job, and the sensor has followed the last to its end."""
    runs = instance.get_runs(dg.RunsFilter(job_name="refresh"))
    cursors = [getattr(state.instigator_data, "cursor", None) for state in instance.all_instigator_state()]
    return len(runs) >= refreshes and runs[0].run_id in cursors and runs[0]


def look_at(page, url, text):
    page.goto(url)
    expect(page.get_by_text(text).first).to_be_visible(timeout=120_000)
    if pictures := os.environ.get("RIDE_TEST_PICTURES"):
        page.wait_for_timeout(3000)
        page.screenshot(path=Path(pictures, f"{len(list(Path(pictures).iterdir())):02}.png"))


def test_a_good_night_a_bad_night_and_the_recovery(current, webhook, visit, tmp_path):
    folder = current.folder(tmp_path / "data", f'[alerts]\nwebhook = "{webhook.url}"')
    with running_ui(folder, tmp_path / "ui.log") as ui, open_instance(folder) as instance:
        page = visit(ui.url).page

        switch_on_the_schedule(ui, instance)
        good = ui.until(lambda: night_has_ended(instance, 1))
        runs = instance.get_runs()
        assert all(run.is_success and run.tags["ride/night"] == good.tags["ride/night"] for run in runs)
        assert {run.job_name for run in runs} == {"refresh", "refresh_tables", "fetch_weather"}
        assert days(folder) == [(IN_LAST_MONTH, False), (YESTERDAY, True)]
        assert rows(folder, f"select count(*) from silver.weather where time::date = '{YESTERDAY}'") == [(30 * 24,)]
        assert status(folder).healthy and not webhook.texts
        look_at(page, f"{ui.url}/runs", "fetch_weather")
        ui.until(lambda: not ui.unsynced(MONTHS))

        (suite := folder.root / "expectations/silver/events.json").parent.mkdir(parents=True)
        suite.write_text(
            json.dumps({"expectations": [{"type": "expect_column_to_exist", "kwargs": {"column": "op_id"}}]})
        )
        stale = {(p.table, p.partition) for p in status(DataFolder(folder.root)).partitions if p.state == "stale"}
        assert ("silver.events", MONTHS[0]) in stale
        ui.until(lambda: ui.unsynced(MONTHS) == stale)
        look_at(page, f"{ui.url}/assets/silver/events?view=partitions&partition={MONTHS[0]}", "Unsynced")
        suite.unlink()
        ui.until(lambda: not ui.unsynced(MONTHS))

        current.faults[POINTS] = [PAGE] * 100
        launch = "mutation ($it: ExecutionParams!) { launchRun(executionParams: $it) { __typename } }"
        ui.ask(launch, it={"selector": SELECTOR | {"jobName": "refresh"}})
        bad = ui.until(lambda: night_has_ended(instance, 4))
        assert bad.is_failure and bad.tags["dagster/retry_number"] == "2"
        assert "download raw.network failed" in status(folder).failures[0]
        ui.until(lambda: webhook.texts)
        look_at(page, f"{ui.url}/assets/raw/network", "Failed in")
        look_at(page, f"{ui.url}/assets/raw/network?view=checks&checkDetail=download", "download raw.network failed")
        look_at(page, f"{ui.url}/assets/raw", "Failed")
        assert len(webhook.texts) == 1 and "raw.network" in webhook.texts[0]

        current.faults.clear()
        look_at(page, f"{ui.url}/runs/{bad.run_id}", "Re-execute")
        page.get_by_role("button", name="Re-execute From failure").click()
        mended = ui.until(lambda: night_has_ended(instance, 5))
        assert mended.is_success and mended.parent_run_id == bad.run_id
        ui.until(lambda: len(webhook.texts) > 1)
        assert "well again" in webhook.texts[1] and len(webhook.texts) == 2 and status(folder).healthy
        look_at(page, f"{ui.url}/assets/raw", "Materialized")
        expect(page.get_by_text("Failed", exact=True)).to_have_count(0)

        ui.process.terminate()
        assert ui.process.wait(120) == 0
    assert SECRET not in ui.log.read_text()
