"""What ingest keeps, skips and refuses, and which file a day then comes from."""

import errno
import gzip
import hashlib
import os
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyarrow.parquet as pq
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.sources import raw
from ride_pipeline.sources.infrabel.calendar import DAY_RULE
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.ingest import Status, ingest, ingest_file
from ride_pipeline.sources.raw import raw_files, read_bytes
from ride_pipeline.sources.weather.text import parsed_weather
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.shared import SHARED, needs_shared
from ride_pipeline_tests.sources.tiny_files import as_csv, daily, monthly, points, save, sections, take


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


def origins(folder):
    return {day: file.origin for day, file in DAY_RULE.files(folder).items()}


def statuses(outcomes):
    return [outcome.status for outcome in outcomes]


def test_a_file_is_kept_as_it_came_with_a_sidecar(folder):
    content = as_csv(monthly(trains=20), delimiter=";").encode("utf-16")
    take(folder, "it's [a] copy?.txt", content)
    [kept] = raw_files(folder)
    assert read_bytes(folder, kept) == content
    assert kept.path(folder).stat().st_size < len(content) / 5
    assert (kept.kind, kept.origin, kept.fetched) == (Kind.MONTHLY, "it's [a] copy?.txt", False)
    assert (kept.sha256, kept.size) == (hashlib.sha256(content).hexdigest(), len(content))
    assert kept.licence.startswith("CC0")
    assert kept.details["days"] == {"2025-03-14": 60}


def test_a_compressed_file_is_kept_byte_for_byte(folder):
    content = gzip.compress(as_csv(monthly()).encode())
    assert take(folder, "a.csv", content).raw.path(folder).read_bytes() == content


def test_the_same_content_again_changes_nothing(folder):
    take(folder, "a.csv", monthly())
    again = [take(folder, "b.csv", monthly()), take(folder, "c.gz", gzip.compress(as_csv(monthly()).encode()))]
    assert statuses(again) == [Status.UNCHANGED] * 2
    assert "already" in str(again[0])
    assert len(raw_files(folder)) == 1


def test_rows_are_filed_by_their_own_date_and_the_latest_file_wins(folder):
    first = monthly("2025-03-31", "2025-04-01")
    take(folder, "Data_raw_punctuality_201901.csv", first)
    assert "replaces 1 day" in str(take(folder, "second.csv", monthly("2025-04-01", "2025-04-02", late=5)))
    assert list(origins(folder).values()) == ["Data_raw_punctuality_201901.csv", "second.csv", "second.csv"]
    assert take(folder, "first.csv", first).status == Status.KEPT
    assert origins(folder) == {"2025-03-31": "first.csv", "2025-04-01": "first.csv", "2025-04-02": "second.csv"}


def test_the_monthly_form_beats_the_daily_one_whichever_came_first(folder):
    take(folder, "early.csv", daily("2025-03-01", "2025-03-02"))
    take(folder, "month.csv", monthly("2025-03-02", "2025-03-03", trains=10))
    late = take(folder, "late.csv", daily("2025-03-03", "2025-03-04"))
    assert "not used for 2025-03-03" in str(late)
    assert list(origins(folder).values()) == ["early.csv", "month.csv", "month.csv", "late.csv"]


@pytest.mark.parametrize("form", [monthly, daily])
def test_a_file_that_would_leave_a_day_with_under_half_its_rows_needs_replace(folder, form):
    take(folder, "whole.csv", form(trains=10))
    refused = take(folder, "part.csv", monthly(trains=4))
    assert refused.failed
    assert all(part in str(refused) for part in ("2025-03-14 from 30 to 12", "18 rows would be lost", "--replace"))
    assert origins(folder) == {"2025-03-14": "whole.csv"}
    assert not take(folder, "half.csv", monthly(trains=5)).failed
    assert not take(folder, "part.csv", monthly(trains=1), replace=True).failed
    assert origins(folder) == {"2025-03-14": "part.csv"}


def test_a_folder_goes_in_order_of_name_and_a_bad_file_loses_no_other(folder, tmp_path):
    files = {"b.csv": monthly(late=2), "a.csv": monthly(late=1), "bad.csv": as_csv(monthly())[:-30]}
    files |= {"net/1": points(), "net/2": points()[:2], "net/s": sections()}
    files |= {
        "README.md": "# Trains",
        ".DS_Store": b"\0",
        ".~lock.a.csv#": "",
        "x.pkl": b"\x80\x04",
        ".git/a": monthly(),
    }
    for name, content in files.items():
        save(tmp_path / name, content)

    first = statuses(ingest(folder, [tmp_path]))

    assert [first.count(status) for status in (Status.KEPT, Status.REFUSED, Status.SKIPPED)] == [5, 1, 4]
    assert [file.origin for file in raw_files(folder)] == ["a.csv", "b.csv", "1", "2", "s"]
    # The data folder now lies within it, and a.csv is overridden, but only by what follows it anyway.
    assert statuses(ingest(folder, [tmp_path])) == [Status.UNCHANGED if s == Status.KEPT else s for s in first]


def test_linked_folders_are_followed_but_not_in_circles(folder, tmp_path):
    save(tmp_path / "elsewhere" / "a.csv", monthly())
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "link").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere" / "back").symlink_to(tmp_path / "in")
    assert statuses(ingest(folder, [tmp_path / "in"])) == [Status.KEPT]


def test_nothing_to_ingest_is_a_failure(folder, tmp_path):
    (tmp_path / "empty").mkdir()
    notes = save(tmp_path / "notes" / "README", "Trains")
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "absent", tmp_path / "empty", tmp_path / "pipe", notes, notes.parent):
        assert ingest(folder, [path])[-1].failed


def test_an_archive_is_like_a_folder_and_its_names_lead_nowhere(folder, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("../../../../escape.csv", as_csv(monthly()))
        archive.writestr("points.csv", as_csv(points()))
        archive.writestr("readme.txt", "Trains")
    assert statuses(ingest(folder, [tmp_path / "all.zip"])) == [Status.KEPT, Status.KEPT, Status.SKIPPED]
    assert [path.parent.name for path in tmp_path.rglob("*escape*")] == ["monthly", "monthly"]


def test_any_file_name_gives_one_printable_line(folder):
    outcome = take(folder, "a\n\x1b[2J\udcff.csv", monthly())
    assert outcome.status == Status.KEPT
    assert str(outcome).isprintable()


def test_a_download_must_be_of_the_kind_expected(folder, tmp_path):
    path, url = save(tmp_path / "download", daily()), "http://localhost/exports/csv"
    with pytest.raises(RideError, match="should be a monthly file"):
        ingest_file(folder, path, origin=url, fetched=True, expect=Kind.MONTHLY)
    kept = ingest_file(folder, path, origin=url, fetched=True, expect=Kind.DAILY, details={"etag": "1"}).raw
    assert (kept.origin, kept.fetched, kept.details["etag"]) == (url, True, "1")


def test_weather_saved_by_a_spreadsheet_reads_like_parquet(folder):
    weather = pd.DataFrame({"op_id": 217, "time": pd.date_range("2025-03-13", periods=48, freq="h"), "rain": 0.5})
    weather[["temperature_2m", "snowfall", "relative_humidity_2m", "wind_speed_10m", "weather_code"]] = 3.0
    text = weather.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y %H:%M")
    files = [
        take(folder, "a", weather.to_parquet()),
        take(folder, "b", text),
        take(folder, "c", gzip.compress(weather[::-1].to_parquet())),
    ]
    assert files[0].raw.details["days"] == files[1].raw.details["days"] == {"2025-03-13": 24, "2025-03-14": 24}
    assert read_bytes(folder, files[1].raw) == text.encode()
    for file in files:
        found = pq.read_table(parsed_weather(folder, file.raw)).to_pandas().astype(weather.dtypes)
        assert found.sort_values("time", ignore_index=True)[weather.columns].equals(weather)


@pytest.mark.parametrize("renames_that_succeed", [0, 1])
def test_a_run_that_fails_midway_keeps_nothing_and_the_next_is_undisturbed(folder, monkeypatch, renames_that_succeed):
    renames = iter([raw.rename_in] * renames_that_succeed)

    def fill_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(raw, "rename_in", lambda *paths: next(renames, fill_disk)(*paths))
        assert "No space left" in str(take(folder, "a.csv", monthly()))
    assert raw_files(folder) == []
    assert take(folder, "a.csv", monthly()).raw.sequence == 1
    assert len(list(folder.root.glob("raw/files/*/*"))) == 2


def test_a_file_that_changes_after_its_check_is_not_kept(folder, tmp_path):
    with pytest.raises(RideError, match="changed while"):
        raw.keep(folder, save(tmp_path / "a", "longer"), Kind.MONTHLY, origin="a", sha256="0" * 64)
    assert raw_files(folder) == []


def test_runs_at_once_keep_each_file_once(folder, tmp_path):
    paths = [save(tmp_path / f"{day}.csv", monthly(f"2025-03-1{day}")) for day in range(4)]
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda path: ingest(folder, [path]), paths + paths))
    assert [file.sequence for file in raw_files(folder)] == [1, 2, 3, 4]
    assert len(DAY_RULE.files(folder)) == 4


@needs_shared
def test_every_real_punctuality_form_ingests_with_no_bad_row(folder):
    paths = sorted((SHARED / "sample" / "other-forms").glob("[djm]*"))
    found = [(o.raw.kind, o.raw.details["rows"], o.raw.details.get("set_aside")) for o in ingest(folder, paths)]
    assert found == [
        (Kind.DAILY, 7224, None),
        (Kind.DAILY, 16, None),
        *((Kind.MONTHLY, n, None) for n in (27, 69, 42, 8)),
    ]
