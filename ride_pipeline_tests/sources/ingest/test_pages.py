"""Pages saved from the portal's /records route are taken together, or not at all."""

import gzip
import json

import pytest

from ride_pipeline.sources.infrabel.calendar import DAY_RULE
from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.shared import SHARED, needs_shared
from ride_pipeline_tests.sources.tiny_files import daily, points, save, take

ROWS = daily(trains=4)


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


def page(rows, total=12):
    return json.dumps({"total_count": total, "results": rows}, indent=1)


def save_pages(directory, *pages):
    return [save(directory / f"page-{number}.json", content) for number, content in enumerate(pages)]


def rows_by_day(folder):
    return {day: raw.details["days"][day] for day, raw in DAY_RULE.files(folder).items()}


@pytest.mark.parametrize(
    "pages",
    [
        [page([row]) for row in ROWS],
        [page(ROWS[:6]), page(ROWS[6:]), page([])],
        [page(ROWS[:8]), page(ROWS[4:]), page(ROWS[:8])],
        [page(ROWS[:6]).encode("utf-16"), gzip.compress(page(ROWS[6:]).encode())],
        [page(ROWS[:6]) + page(ROWS[6:])],
        [f"[{page(ROWS[:6])}, {page(ROWS[6:])}]"],
        [json.dumps({"nhits": 12, "records": [{"fields": row} for row in ROWS[half::2]]}) for half in (0, 1)],
    ],
    ids=["twelve", "an empty last", "overlapping", "saved unalike", "concatenated", "a list", "the older interface"],
)
def test_all_pages_are_one_file(folder, tmp_path, pages):
    paths = save_pages(tmp_path / "in", *pages)
    assert [outcome.status for outcome in ingest(folder, paths[::-1])] == [Status.KEPT]
    assert rows_by_day(folder) == {"2025-03-14": 12}
    assert [outcome.status for outcome in ingest(folder, [tmp_path / "in"])] == [Status.UNCHANGED]


@pytest.mark.parametrize(
    ("pages", "cause"),
    [
        ([page(ROWS[:6])], "6 of the 12 rows of its query, so rows are missing"),
        ([page(ROWS[:6]), page(ROWS[:6])], "6 of the 12 rows"),
        ([page(ROWS[:6]), page(ROWS[3:9])], "9 of the 12 rows"),
        ([page(points()[:2], total=3)], "2 of the 3 rows"),
        ([page(rows[half::2]) for rows in (ROWS, daily("2025-03-15", trains=4)) for half in (0, 1)], "several queries"),
    ],
)
def test_pages_that_are_not_one_whole_query_are_refused(folder, tmp_path, pages, cause):
    save_pages(tmp_path / "in", *pages)
    [outcome] = ingest(folder, [tmp_path / "in"])
    assert outcome.failed
    assert "page-0.json" in outcome.message
    assert cause in outcome.message
    assert not raw_files(folder)


def test_queries_are_told_apart_by_their_total_or_their_folder(folder, tmp_path):
    for directory, day, trains in (("a", "2025-03-14", 4), ("b", "2025-03-15", 4), ("b", "2025-03-16", 2)):
        rows = daily(day, trains=trains)
        for half in (0, 1):
            save(tmp_path / "in" / directory / f"{day}-{half}.json", page(rows[half::2], total=len(rows)))
    ingest(folder, [tmp_path / "in"])
    assert rows_by_day(folder) == {"2025-03-14": 12, "2025-03-15": 12, "2025-03-16": 6}


def test_a_row_that_the_source_has_twice_may_be_on_two_pages(folder, tmp_path):
    assert not take(folder, "one.json", page([*ROWS, ROWS[0]], total=13)).failed
    paths = save_pages(tmp_path, page(ROWS[:6], total=13), page(ROWS[5:], total=13))
    assert "--replace" in ingest(folder, paths)[0].message
    assert ingest(folder, paths, replace=True)[0].raw.details["rows"] == 12


@needs_shared
def test_the_awkward_pages(folder):
    pages = SHARED / "sample/awkward/api-pages"
    assert "rows are missing" in ingest(folder, [pages / "page-1.json"])[0].message
    assert ingest(folder, [pages])[0].raw.details["rows"] == 12
