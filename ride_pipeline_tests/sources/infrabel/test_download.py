import threading
import time
from concurrent.futures import CancelledError
from datetime import date

import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.sources.http import client
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.http.transfer import Transfer, Version
from ride_pipeline.sources.infrabel import download_monthly as monthly
from ride_pipeline.sources.infrabel.calendar import parse_months
from ride_pipeline.sources.infrabel.download_exports import fetch_network, fetch_yesterday
from ride_pipeline.sources.infrabel.download_monthly import fetch_months
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.sources.raw import raw_files, read_bytes
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.services import DAILY, PAGE, POINTS, SECTIONS, daily_form, month_file

MARCH, APRIL = month_file("2025-03"), month_file("2025-04")
FAULTS = [503, 429, "cut", "stall", "silence", "trickle", "short", PAGE, b'{"error": ', b""]


@pytest.fixture
def folder(services, tmp_path, monkeypatch):
    monkeypatch.setattr(monthly, "today", lambda: date(2025, 5, 20))
    return services.folder(tmp_path / "data")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.3)


def run(fetch, folder, *more):
    fetch(folder, report := Report(), *more)
    return report


def kept(folder, kind):
    return [read_bytes(folder, raw) for raw in raw_files(folder, kind)]


def test_a_month_is_kept_as_it_came_and_downloaded_once(services, folder):
    first, second = (run(fetch_months, folder, ["2025-03"]) for _ in range(2))
    (raw,) = raw_files(folder)
    assert (raw.fetched, raw.origin) == (True, f"{services.url}/monthly/{MARCH}")
    assert read_bytes(folder, raw) == services.files[MARCH]
    assert (len(first.fetched), second, len(services.gets(MARCH))) == (1, Report(), 1)
    assert not list(folder.state.glob("downloads/*.csv"))


def test_a_month_that_is_not_there_is_a_warning(services, folder):
    report = run(fetch_months, folder, parse_months("2025-01..2025-03"))
    assert "2025-01..2025-02" in report.warnings[0]
    assert (report.failures, len(report.fetched)) == ([], 1)


@pytest.mark.parametrize("fault", FAULTS, ids=str)
def test_a_passing_fault_is_retried(services, folder, railway, impatient, fault):
    services.files[DAILY] = daily_form(railway[3], "2025-04-02")
    services.faults |= {MARCH: [fault], DAILY: [fault]}
    assert not run(fetch_months, folder, ["2025-03"]).failures + run(fetch_yesterday, folder).failures
    assert kept(folder, Kind.MONTHLY) == [services.files[MARCH]]
    assert kept(folder, Kind.DAILY) == [services.files[DAILY]]


@pytest.mark.parametrize("fault", [503, 429, 403, "silence", PAGE, b'{"error": ', b"no,such\nfile,here\n"], ids=str)
def test_a_lasting_fault_is_reported_and_stops_no_other_file(services, folder, impatient, fault):
    services.faults |= {MARCH: [fault] * 10, POINTS: [fault] * 10}
    (of_months,), (of_network,) = (
        report.failures for report in (run(fetch_months, folder, ["2025-03", "2025-04"]), run(fetch_network, folder))
    )
    assert "2025-03" in of_months and "points" in of_network
    assert [read_bytes(folder, raw) for raw in raw_files(folder)] == [services.files[APRIL], services.files[SECTIONS]]
    services.faults.clear()
    assert not run(fetch_months, folder, ["2025-03"]).failures
    assert kept(folder, Kind.MONTHLY)[-1] == services.files[MARCH]


def test_a_file_of_another_kind_is_refused(services, folder):
    services.files[DAILY] = services.files[POINTS]
    assert "should be a daily file" in run(fetch_yesterday, folder).failures[0]
    assert not raw_files(folder)


@pytest.mark.parametrize("validators", [{"ETag"}, {"Last-Modified"}, set()], ids=str)
def test_a_download_goes_on_where_it_was_cut_also_in_a_later_run(services, folder, validators):
    services.validators, services.faults[MARCH] = validators, ["cut", "cut", 503, 503, 503]
    assert run(fetch_months, folder, ["2025-03"]).failures
    assert not raw_files(folder)
    assert not run(fetch_months, folder, ["2025-03"]).failures
    assert kept(folder, Kind.MONTHLY) == [services.files[MARCH]]
    assert sum(get.sent for get in services.gets(MARCH) if get.sent != len(PAGE)) == len(services.files[MARCH])


def test_a_server_without_ranges_or_head_sends_it_all_again(services, folder):
    services.ranges, services.head, services.faults[MARCH] = False, False, [None, "cut"]
    assert not run(fetch_months, folder, ["2025-03"]).failures
    assert kept(folder, Kind.MONTHLY) == [services.files[MARCH]]


def test_halves_of_two_versions_are_never_joined(services, folder):
    services.faults[MARCH] = ["cut", 503, 503, 503]
    assert run(fetch_months, folder, ["2025-03"]).failures
    services.files[MARCH] = services.files[MARCH].replace(b"IC 01", b"IC 07")
    assert not run(fetch_months, folder, ["2025-03"]).failures
    assert kept(folder, Kind.MONTHLY) == [services.files[MARCH]]


@pytest.mark.parametrize(("validators", "new"), [({"ETag"}, b"IC 07"), ({"Last-Modified"}, b"IC 07"), (set(), b"IC 7")])
def test_a_republished_month_is_picked_up_and_the_old_one_stays(services, folder, validators, new):
    services.validators, old = validators, services.files[MARCH]
    run(fetch_months, folder, ["2025-03"])
    services.files[MARCH] = old.replace(b"IC 01", new)
    run(fetch_months, folder)
    run(fetch_months, folder)
    assert kept(folder, Kind.MONTHLY) == [old, services.files[MARCH], services.files[APRIL]]
    assert len(services.gets(MARCH)) == 2


def test_a_republished_month_that_would_lose_rows_is_left_to_the_user(services, folder):
    run(fetch_months, folder, ["2025-03"])
    services.files[MARCH] = b"".join(services.files[MARCH].splitlines(keepends=True)[:12])
    (failure,) = run(fetch_months, folder, ["2025-03"]).failures
    assert "--replace" in failure and len(raw_files(folder)) == 1
    assert failure.endswith(str(next(folder.state.glob("downloads/refused-*"))))


def test_a_damaged_month_is_mended(services, folder):
    run(fetch_months, folder, ["2025-03"])
    raw_files(folder)[0].path(folder).write_bytes(b"damaged")
    run(fetch_months, folder, ["2025-03"])
    assert kept(folder, Kind.MONTHLY) == [services.files[MARCH]]


def test_an_empty_folder_starts_with_the_latest_month_there_is(services, folder, monkeypatch):
    monkeypatch.setattr(monthly, "today", lambda: date(2025, 6, 2))
    assert "2025-05" in run(fetch_months, folder).warnings[0]
    assert kept(folder, Kind.MONTHLY) == [services.files[APRIL]]


def test_it_carries_on_from_an_ingested_month_without_downloading_that(services, folder, railway):
    ingest_file(folder, railway[2])
    run(fetch_months, folder)
    assert {request.name for request in services.requests} == {APRIL}
    assert len(raw_files(folder)) == 2


def test_a_month_asked_for_by_name_replaces_an_ingested_excerpt(services, folder, tmp_path):
    (excerpt := tmp_path / "journey.csv").write_bytes(b"".join(services.files[MARCH].splitlines(keepends=True)[:12]))
    ingest_file(folder, excerpt)
    run(fetch_months, folder, ["2025-03"])
    assert kept(folder, Kind.MONTHLY)[-1] == services.files[MARCH]


def test_a_server_that_is_down_is_not_asked_for_every_month(services, folder):
    months = parse_months("2024-01..2024-12")
    services.files |= dict.fromkeys(map(month_file, months), b"x")
    services.faults |= {month_file(month): [503] * 10 for month in months}
    assert "from 2024-03 on were not tried" in run(fetch_months, folder, months).failures[-1]


@pytest.mark.parametrize("validators", [{"ETag"}, set()], ids=str)
def test_each_version_of_the_network_is_kept_once(services, folder, validators):
    services.validators, first = validators, services.files[POINTS]
    header, *lines = first.splitlines(keepends=True)
    second = b"".join([header, *lines[1:]])
    for version in (first, first, b"".join([header, *lines[::-1]]), second, second, first):
        services.files[POINTS] = version
        assert not run(fetch_network, folder).failures
    assert kept(folder, Kind.POINTS) == [first, second, first]
    assert len(kept(folder, Kind.SECTIONS)) == 1
    assert [get.sent > 0 for get in services.gets(SECTIONS)] == [True] + [not validators] * 5
    assert services.gets(POINTS)[0].query == {"use_labels": "false"}


def test_a_network_that_is_gone_is_a_failure_only_if_we_have_none(services, folder):
    points = services.files.pop(POINTS)
    assert run(fetch_network, folder).failures
    services.files[POINTS] = points
    run(fetch_network, folder)
    del services.files[POINTS]
    report = run(fetch_network, folder)
    assert report.warnings and not report.failures


def test_two_runs_take_turns(services, folder):
    services.pause = 0.05
    runs = [threading.Thread(target=run, args=(fetch_months, folder, ["2025-03", "2025-04"])) for _ in range(2)]
    for thread in runs:
        thread.start()
    for thread in runs:
        thread.join()
    assert (len(services.gets(MARCH)), len(services.gets(APRIL)), len(raw_files(folder))) == (1, 1, 2)


@pytest.fixture
def six_months(services):
    """Months of a few rows each, which the server has."""
    months, rows = parse_months("2024-07..2024-12"), b"".join(services.files[MARCH].splitlines(keepends=True)[:40])
    for month in months:
        spelled = f"{date.fromisoformat(f'{month}-01'):%b%Y}".upper().encode()
        services.files[month_file(month)] = rows.replace(b"30MAR2025", b"15" + spelled)
    return months


def months_kept(folder):
    return [raw.details["month"] for raw in raw_files(folder, Kind.MONTHLY)]


def until(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)


def test_four_months_come_at_once_and_no_more(services, folder, six_months):
    four = threading.Barrier(4)

    def hold(request):
        if request.method == "GET" and request.name in map(month_file, six_months[:4]):
            four.wait(20)
            time.sleep(0.1)  # for a fifth to turn up

    services.before_answer = hold
    assert not run(fetch_months, folder, six_months).failures
    assert (services.most_at_once, four.broken, sorted(months_kept(folder))) == (4, False, six_months)


def test_a_slow_month_and_a_failing_one_hold_up_no_other(services, folder, six_months, monkeypatch):
    monkeypatch.setattr(monthly, "_SECONDS_FOR_THE_OLDEST", 0.05)
    slow, failing, *others = six_months
    services.faults[month_file(failing)] = [500] * 20
    services.before_answer = lambda get: until(lambda: get.name != month_file(slow) or len(raw_files(folder)) == 4)
    (failure,) = run(fetch_months, folder, six_months).failures
    assert failure.startswith(f"Month {failing}")
    assert (sorted(months_kept(folder)[:4]), months_kept(folder)[4:]) == (others, [slow])


def test_a_server_that_takes_one_connection_still_gives_every_month(services, folder, six_months):
    first, beside = month_file(six_months[0]), list(map(month_file, six_months[1:4]))

    def refuse_those_beside_the_first(request):
        asked = [other.name for other in services.requests]
        if request.name == first:
            until(lambda: sum(other.name in beside for other in services.requests) >= 3 * client.ATTEMPTS)
        return 429 if request.name in beside and asked.count(request.name) <= client.ATTEMPTS else None

    services.before_answer = refuse_those_beside_the_first
    assert not run(fetch_months, folder, six_months).failures
    assert sorted(months_kept(folder)) == six_months


def test_ctrl_c_waits_for_no_server_and_each_file_goes_on_from_where_it_was(services, folder, six_months, ctrl_c):
    names = list(map(month_file, six_months[:4]))
    services.faults |= {name: ["stall"] for name in names}
    parts = [folder.state / "downloads" / name for name in names]

    def interrupt():
        until(lambda: all(part.exists() and part.stat().st_size for part in parts))
        ctrl_c()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        run(fetch_months, folder, six_months)
    halves = [part.stat().st_size for part in parts]
    assert [len(services.gets(name)) for name in names] == [1] * 4 and not raw_files(folder)

    assert not run(fetch_months, folder, six_months).failures
    assert [services.gets(name)[1].headers["Range"] for name in names] == [f"bytes={half}-" for half in halves]
    assert sorted(kept(folder, Kind.MONTHLY)) == sorted(services.files[month_file(month)] for month in six_months)


def test_a_download_that_was_given_up_writes_no_more(services, folder):
    given_up = threading.Event()
    services.before_answer = lambda request: given_up.set()
    with client.new_session() as session, pytest.raises(CancelledError):
        Transfer(folder, session, f"{services.url}/{MARCH}", MARCH, given_up).resume(Version())
    assert not list(folder.state.glob("downloads/*"))


def test_a_plain_fetch_finishes_a_first_month_that_a_later_one_overtook(services, folder):
    services.faults[MARCH] = ["cut", *[503] * 7]
    assert run(fetch_months, folder, ["2025-03", "2025-04"]).failures
    assert not run(fetch_months, folder).failures
    assert months_kept(folder) == ["2025-04", "2025-03"]


def test_nothing_is_downloaded_into_made_up_data(services, tmp_path):
    settings = services.folder(tmp_path).settings_file
    settings.write_text(f"made_up = true\n{settings.read_text()}")
    assert "made-up" in run(fetch_network, DataFolder(tmp_path)).failures[0]
    assert not services.requests


def test_months_are_read_as_people_write_them():
    assert parse_months("2024-11..2025-01") == parse_months("202411 .. 202501") == ["2024-11", "2024-12", "2025-01"]
    assert parse_months("2025-03") == ["2025-03"]
    for wrong in ("2025-13", "2025-03..", "2025-04..2025-03", "March", "2025-01..2025-02..2025-03", ""):
        with pytest.raises(RideError, match="month"):
            parse_months(wrong)
