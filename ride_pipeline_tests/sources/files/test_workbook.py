"""A workbook reads like the CSV that it was made from."""

import io
import shutil
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pyarrow.parquet as pq
import pytest

from ride_pipeline.sources.files import limits
from ride_pipeline.sources.infrabel.read_punctuality import EVENTS_CACHE
from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.sources.tiny_files import DATES, TIMES, changed, events, monthly, points, save, take

ROWS = monthly(trains=10)


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


def table(rows):
    return [list(rows[0]), *([value if value != "" else None for value in row.values()] for row in rows)]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def rewritten(content, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return result.getvalue()


def typed(as_time):
    rows = changed(ROWS, DATES, lambda text: datetime.strptime(text, "%d%b%Y"))
    rows = changed(rows, TIMES, lambda text: as_time(datetime.strptime(text, "%H:%M:%S") - timedelta(milliseconds=2)))
    return changed(rows, ["TRAIN_NO", "PTCAR_NO", "DELAY_ARR", "DELAY_DEP"], int)


@pytest.mark.parametrize(
    "sheets",
    [
        {"a": table(ROWS)},
        {"a": table(typed(datetime.time))},
        {"a": table(typed(lambda moment: moment - datetime(1900, 1, 1)))},
        {"notes": [["Trains"]], "hidden": table(points()), "a": [['A "title'], [], *([None, *r] for r in table(ROWS))]},
        {"first": table(ROWS[:13]), "rest": [["Continued"], *table(ROWS[13:])]},
    ],
    ids=["text", "typed cells", "durations", "other sheets and a title", "two sheets"],
)
def test_a_workbook_reads_like_its_csv(tmp_path, sheets):
    assert events(tmp_path, workbook(**sheets)) == events(tmp_path, ROWS)


def test_it_is_kept_as_it_came_and_bad_rows_are_named_by_sheet_and_row(folder):
    content = workbook(first=table(ROWS[:15]), rest=[[], *table([ROWS[15] | {"PTCAR_NO": "#REF!"}, *ROWS[16:]])])
    kept = take(folder, "a.xlsx", content)
    assert "row 3 of 'rest'" in kept.message
    assert kept.raw.path(folder).read_bytes() == content
    shutil.rmtree(folder.state / "cache")
    with folder.scratch() as scratch:
        assert pq.read_metadata(EVENTS_CACHE.get(folder, kept.raw, scratch)).num_rows == 29


def test_an_unrelated_workbook_in_a_folder_is_skipped(folder, tmp_path):
    save(tmp_path / "in" / "a.xlsx", workbook(a=table(points())))
    save(tmp_path / "in" / "budget.xlsx", workbook(a=[["Cost"], [1]]))
    assert [outcome.status for outcome in ingest(folder, [tmp_path / "in"])] == [Status.KEPT, Status.SKIPPED]


ONE = workbook(a=table(ROWS[:3]))
LAUGHS = b'<!DOCTYPE w [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(a=table(ROWS), b=table(points())), "'a' and 'b' have different columns"),
        (workbook(a=table([ROWS[1] | {"LINE_NO_ARR": datetime(2000, 1, 1)}])), "row 2: LINE_NO_ARR"),
        (ONE[:-30], "cut off or damaged"),
        (rewritten(ONE, lambda xml: xml[:-300]), "cannot be read as a workbook"),
        (rewritten(ONE, lambda xml: LAUGHS + xml), "cannot be read as a workbook"),
        (rewritten(ONE, lambda xml: xml + b" " * 3 * limits.MB), "100 times its size"),
        (workbook(a=table([ROWS[0] | {"RELATION": "x" * 30_000}] * 150)), "100 times its size"),
        (rewritten(ONE, lambda xml: xml.replace(b'<row r="4"', b'<row r="99999999999"')), "limit of 200 rows"),
        (workbook(a=table(monthly(trains=67)[:199])), "Excel has cut off the rest"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save the sheet as .xlsx or CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_workbook_is_refused_with_its_cause(folder, monkeypatch, content, cause):
    monkeypatch.setattr(limits, "EXPANSION_FROM_BYTES", limits.MB)
    monkeypatch.setattr(limits, "SHEET_ROWS", 200)
    outcome = take(folder, "a.xlsx", content)
    assert outcome.failed
    assert cause in outcome.message
