from datetime import datetime

import pyarrow.parquet as pq
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.release.silver import export_silver
from ride_pipeline.sources.raw import keep
from ride_pipeline.sources.release.files import RELEASE
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.shared import SHARED, needs_shared

TABLES = ("op_nodes", "line_sections", "node_links", "events", "journeys", "paths")


def day(month, number):
    return datetime(2025, month, number, 12)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("release") / "data")
    toy.ingest_network(folder)
    stop = toy.journey(9, (3, None, 0, None, 5), (2, 60, 90, 70, 99), (1, 200, None, 190, None))
    toy.ingest_trains(folder, stop + toy.on_time(10, 1, 3, 6, line="20") + toy.on_time(9, 1, 3, noon=day(3, 4)))
    toy.ingest_trains(folder, toy.on_time(1, 1, 3, noon=day(3, 5)) + toy.on_time(1, 1, 3, noon=day(4, 1)), daily=True)
    build(folder)
    export_silver(folder, folder.root.parent)
    return folder


@pytest.fixture
def release(source):
    return source.root.parent / "silver"


def from_release(root, paths):
    folder = DataFolder(root / "data")
    for path in paths:
        month = f"{path.stem[-6:-2]}-{path.stem[-2:]}"
        details = {"table": path.stem} if path.parent.name == "static" else {"table": path.parent.name, "month": month}
        keep(folder, path, RELEASE, origin=path.name, details=details)
    return folder


def test_only_final_rows_are_exported(release):
    assert sorted(path.relative_to(release).as_posix() for path in release.rglob("*.*")) == [
        "events/events_202503.parquet",
        "journeys/journeys_202503.parquet",
        *(f"static/{name}.parquet" for name in ("line_sections", "node_links", "op_nodes")),
    ]
    days = pq.read_table(release / "events/events_202503.parquet")["service_date"]
    assert set(days.to_pylist()) == {"03MAR2025", "04MAR2025"}


@needs_shared
def test_columns_and_types_are_the_authors(release):
    def described(path):
        return str([(field.name, str(field.type)) for field in pq.read_schema(path)]).replace("large_", "")

    for path in (release / "static").iterdir():
        assert described(path) == described(SHARED / "expected/network" / path.name)
    for name in ("events", "journeys"):
        theirs = described(SHARED / f"expected/brussels/silver.{name}_202503.parquet")
        theirs = theirs.replace("'deduced_paths', 'string'", "'deduced_paths', 'list<element: list<element: int64>>'")
        assert described(release / name / f"{name}_202503.parquet") == theirs


def test_the_release_comes_back_as_it_is_and_later_files_add_to_it(source, release, tmp_path):
    folder = from_release(tmp_path, release.rglob("*.parquet"))
    build(folder)
    for name in TABLES:
        final = {
            "events": "where not provisional",
            "journeys": "where not provisional",
            "paths": "where month < '2025-04-01'",
        }
        assert rows(folder, f"from silver.{name}") == rows(source, f"from silver.{name} {final.get(name, '')}")

    toy.ingest_network(folder, sections={"74": ("30", [4, 6]), **dict(reversed(toy.SECTIONS.items()))})
    toy.ingest_trains(folder, toy.on_time(5, 3, 6, noon=day(4, 1)))
    build(folder)
    links = rows(folder, "select link_id, u_node_id, v_node_id, line_section_id from silver.node_links")
    assert links == [*toy.LINKS, (6, 4, 6, "74")]
    assert rows(folder, "select train_id::int, deduced_paths from silver.journeys order by all") == [
        (5, [[3, 6]]),
        (9, [[1, 2]]),
        (9, [[2], [], [1]]),
        (10, [[4, 5], None]),
    ]


def test_a_month_without_its_journeys_says_so(release, tmp_path):
    folder = from_release(tmp_path, [path for path in release.rglob("*.parquet") if "journeys" not in path.name])
    with pytest.raises(RideError, match=r"journeys_202503\.parquet is missing"):
        build(folder)


def test_analysts_get_the_releases_trips_and_null_for_what_it_cannot_tell(source, release, tmp_path):
    folder = from_release(tmp_path, release.rglob("*.parquet"))
    build(folder)
    stop = "select * exclude (arr_line_id, dep_line_id) from stop_visits where train_id = '9' and op_id = 2"
    assert rows(folder, stop) == rows(source, stop)
    passages = "select distinct is_stop, observed_departure, on_time from stop_visits where train_id = '10'"
    assert rows(folder, passages) == [(None, None, None)]
    assert rows(folder, "select status, trips from coverage") == [("benchmark only", 2), ("benchmark only", 1)]
