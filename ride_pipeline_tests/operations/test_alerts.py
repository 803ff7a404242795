"""A bad night under cron: what `ride status` says, and what the webhook gets."""

import socket

import pytest

from ride_pipeline.pipeline.alerts import send_alerts
from ride_pipeline.pipeline.failures import REFRESH, download_of, record_failure
from ride_pipeline.pipeline.freshness import keep_current
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.operations.nights import SECRET
from ride_pipeline_tests.services import PAGE, POINTS


@pytest.fixture
def folder(tmp_path, webhook, monkeypatch):
    monkeypatch.setenv("RIDE_WEBHOOK", webhook.url)
    with (folder := DataFolder(tmp_path)).lock():
        return folder


def test_a_bad_night_shows_and_is_posted_once_and_so_is_the_recovery(current, webhook, ride, tmp_path):
    folder = current.folder(tmp_path / "data", f'[alerts]\nwebhook = "{webhook.url}"')
    said = ride(folder, "refresh").output
    assert not webhook.texts

    for _ in range(2):
        current.faults[POINTS] = [PAGE] * 4
        said += ride(folder, "refresh", succeeds=False).output
        assert "download raw.network failed" in ride(folder, "status", succeeds=False).stdout
        assert len(webhook.texts) == 1 and "raw.network" in webhook.texts[0]
    ride(folder, "build")
    ride(folder, "status", succeeds=False)  # a build mends no download

    current.faults.clear()
    said += ride(folder, "refresh").output + ride(folder, "status", "--json").output
    assert len(webhook.texts) == 2 and "well again" in webhook.texts[1]
    stored = [path for path in folder.root.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]
    assert stored == [folder.settings_file] and SECRET not in said


def test_late_data_is_posted_once(folder, webhook):
    keep_current(folder)
    assert "(late)" in send_alerts(folder)
    assert send_alerts(folder) is None and len(webhook.texts) == 1


def test_a_blocking_check_is_posted_and_is_not_well_again_until_it_has_passed(own_built, webhook, ride, monkeypatch):
    monkeypatch.setenv("RIDE_WEBHOOK", webhook.url)
    (suite := own_built.root / "expectations/silver/op_nodes.json").parent.mkdir(parents=True)
    suite.write_text('{"expectations": [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": 1}}]}')
    ride(own_built, "build", succeeds=False)
    assert len(webhook.texts) == 1 and "silver.op_nodes" in webhook.texts[0]
    suite.write_text(suite.read_text().replace("1", "30"))
    assert send_alerts(own_built) is None
    ride(own_built, "build")
    assert "well again" in webhook.texts[1]


def test_a_download_that_fails_again_is_posted_also_while_another_problem_awaits_its_build(folder, railway, webhook):
    ingest_file(folder, railway[0])
    record_failure(folder, "raw.network", ["It crashed."])
    record_failure(folder, download_of("raw.network"), ["It is down."])
    assert send_alerts(folder)
    for subject in ("raw.network", download_of("raw.network")):
        record_failure(folder, subject, [])
    assert send_alerts(folder) is None
    record_failure(folder, download_of("raw.network"), ["It is down again."])
    assert "down again" in send_alerts(folder)


def test_a_refresh_that_fails_outside_its_steps_is_posted(folder, services, webhook, ride):
    (services.folder(folder.root).root / "dagster").mkdir()
    (folder.root / "dagster/dagster.yaml").write_text("{")
    ride(folder, "refresh", succeeds=False)
    assert len(webhook.texts) == 1 and "dagster.yaml" in webhook.texts[0]
    assert "refresh failed" in ride(folder, "status", succeeds=False).stdout


def test_a_killed_refresh_is_posted_before_the_next_can_be_killed_too(folder, services, webhook, ride, monkeypatch):
    record_failure(services.folder(folder.root), REFRESH, ["It was killed."])
    posted = []
    monkeypatch.setattr("ride_pipeline.defs.launch.Launcher.refresh", lambda _: posted.extend(webhook.texts))
    ride(folder, "refresh")
    assert len(posted) == 1 and "killed" in posted[0] and webhook.texts == posted


def test_a_dead_webhook_fails_nothing_keeps_its_secret_and_gets_the_message_later(folder, webhook, monkeypatch, ride):
    record_failure(folder, download_of("raw.network"), ["It is down."])
    with socket.create_server(("127.0.0.1", 0)) as closed:
        refusing = f"http://127.0.0.1:{closed.getsockname()[1]}/{SECRET}"
    warnings, webhook.status = [], 500
    monkeypatch.setattr(
        "ride_pipeline.pipeline.alerts.log.warning", lambda text, *values: warnings.append(text % values)
    )
    for address in (refusing, SECRET, webhook.url):
        monkeypatch.setenv("RIDE_WEBHOOK", address)
        assert send_alerts(folder) is None
    assert len(warnings) == 3 and SECRET not in "".join(warnings)
    webhook.status = 200
    assert "It is down." in send_alerts(folder)


def test_text_from_a_file_makes_no_mention_or_link(folder):
    record_failure(folder, download_of("raw.network"), ["``` <!channel> @all <http://x|y>"])
    _, inside, after = send_alerts(folder).split("```")
    assert "&lt;!channel&gt; @all" in inside and not after
