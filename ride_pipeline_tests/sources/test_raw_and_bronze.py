"""The raw and bronze steps, with their checks."""

import shutil
from datetime import date

import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.quality.audit import audit
from ride_pipeline.sources.infrabel.bronze import (
    EVENTS_STEP,
    LINE_SECTIONS_STEP,
    NETWORK_INDEX,
    OP_NODES_STEP,
    PUNCTUALITY_INDEX,
)
from ride_pipeline.sources.infrabel.read_punctuality import EVENTS_CACHE
from ride_pipeline.sources.ingest import Status, ingest_file
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.sources.tiny_files import daily, monthly, points, save, sections, take

STEPS = [NETWORK_INDEX, OP_NODES_STEP, LINE_SECTIONS_STEP, PUNCTUALITY_INDEX, EVENTS_STEP]


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


def build(folder):
    """The partitions that were rebuilt."""
    outcomes = {(step.name, key): run_step(folder, step, key) for step in STEPS for key in step.wanted(folder)}
    assert not [str(v) for o in outcomes.values() for r in o.manifests.values() for v in r.verdicts if not v.passed]
    return [key for key, outcome in outcomes.items() if outcome.rebuilt]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("built") / "data")
    for name, content in {"a": monthly(trains=1), "p": points(), "s": sections(), "p2": points()[::-1]}.items():
        take(folder, name, content)
    build(folder)
    return folder


def test_one_journey_passes_with_the_documented_types(built):
    described = rows(built, f"describe from {sql.scan([built.file(BRONZE_EVENTS, '2025-03')])}")
    assert [row[:2] for row in described] == [(column.name, column.type) for column in BRONZE_EVENTS.columns]
    assert rows(built, "select source_row, op_id from bronze.events") == [(2, 1048), (3, 217), (4, 220)]
    assert rows(built, "select origin, days, day_rows from raw.punctuality") == [("a", [date(2025, 3, 14)], [3])]


def test_bronze_has_every_version_of_the_network(built):
    versions = rows(
        built, "select raw_sequence, list(op_id order by source_row) from bronze.op_nodes group by 1 order by 1"
    )
    assert versions == [(2, [1048, 217, 220]), (4, [220, 217, 1048])]


def test_each_day_comes_from_one_file_in_file_order_and_only_changed_months_are_rebuilt(folder):
    take(folder, "spring.csv", monthly("2025-03-31", "2025-04-02", "2025-04-01"))
    take(folder, "days.csv", daily("2025-04-02", "2025-04-03"))
    build(folder)
    take(folder, "may.csv", monthly("2025-05-01"))
    assert build(folder) == [("raw.punctuality", WHOLE), ("bronze.events", "2025-05")]
    take(folder, "mended.csv", monthly("2025-04-01", late=1))
    assert build(folder) == [("raw.punctuality", WHOLE), ("bronze.events", "2025-04")]
    assert build(folder) == []
    found = rows(
        folder,
        "select day(service_date), raw_sequence, provisional, source_row from bronze.events",
    )
    assert found[6:-6] == [
        (*day, line)
        for *day, first in [(2, 1, False, 8), (3, 2, True, 8), (1, 4, False, 2)]
        for line in range(first, first + 6)
    ]


def test_bronze_is_the_same_from_raw_as_from_what_ingest_parsed(folder):
    cached = EVENTS_CACHE.path(folder, take(folder, "a.csv", monthly()).raw)
    assert cached.exists()
    build(folder)
    assert not cached.exists()
    first = folder.file(BRONZE_EVENTS, "2025-03").read_bytes()
    shutil.rmtree(folder.state)
    assert ("bronze.events", "2025-03") in build(folder)
    assert folder.file(BRONZE_EVENTS, "2025-03").read_bytes() == first


def test_bad_rows_stay_on_record_as_a_warning(folder):
    take(folder, "a.csv", [*monthly(), monthly()[0] | {"PTCAR_NO": ""}])
    run_step(folder, PUNCTUALITY_INDEX, WHOLE)
    [warning] = run_step(folder, EVENTS_STEP, "2025-03").manifests[BRONZE_EVENTS].warnings
    assert "a.csv: 1 bad row" in warning
    assert rows(folder, "select row_count, rows_set_aside from raw.punctuality") == [(6, 1)]


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(path.read_bytes()[::-1]), lambda path: path.unlink()])
def test_a_damaged_raw_file_stops_bronze_until_its_original_is_ingested_again(folder, damage):
    kept = take(folder, "a.csv", monthly()).raw
    build(folder)
    take(folder, "b.csv", monthly("2025-03-15"))
    damage(kept.path(folder))

    failure = run_step(folder, PUNCTUALITY_INDEX, WHOLE).failures[0]
    assert ("hash" in failure.description, failure.failing_rows[0]["origin"]) == (True, "a.csv")
    with pytest.raises(RideError, match="failed its checks"):
        run_step(folder, EVENTS_STEP, "2025-03")
    assert rows(folder, "select count(*) from bronze.events") == [(6,)]

    assert take(folder, "a.csv", monthly()).status == Status.REPAIRED
    build(folder)
    assert rows(folder, "select count(*) from bronze.events") == [(12,)]


def test_bad_rows_planted_in_bronze_are_not_published(folder):
    take(folder, "a.csv", monthly())
    build(folder)
    cached = EVENTS_CACHE.path(folder, take(folder, "b.csv", monthly(late=1)).raw)
    with sql.connect(folder) as db:
        db.sql(f"from {sql.scan([cached])} limit 5").write_parquet(str(cached.with_name("less")))
    cached.with_name("less").replace(cached)
    run_step(folder, PUNCTUALITY_INDEX, WHOLE)
    assert [v.description for v in run_step(folder, EVENTS_STEP, "2025-03").failures] == [
        "Each day has all the rows of its raw file"
    ]
    assert rows(folder, "select count(*), max(raw_sequence) from bronze.events") == [(6, 1)]


def test_a_downloaded_month_with_days_missing_warns(folder, tmp_path):
    ingest_file(folder, save(tmp_path / "a", monthly()), fetched=True)
    [manifest] = run_step(folder, PUNCTUALITY_INDEX, WHOLE).manifests.values()
    assert (manifest.failures, next(v for v in manifest.verdicts if not v.passed).failing_rows[0]["days_missing"]) == (
        [],
        "30",
    )


@pytest.mark.parametrize(
    ("key", "change", "fails"),
    [
        ("raw.punctuality", "false as length_matches", "the length"),
        ("raw.punctuality", "header[2:] as header", "Each header"),
        ("raw.punctuality", "[]::date[] as days", "at least one service day"),
        ("raw.punctuality", "9 as row_count", "every row"),
        ("raw.network", "['geo_shape'] as header", "Each header"),
        ("raw.network", "if(raw_sequence = 4, 1, row_count) as row_count", "four fifths"),
        ("bronze.events", "9 as raw_sequence", "in force"),
        ("bronze.events", "service_date + if(source_row = 2, 31, 0) as service_date", "of this month"),
        ("bronze.events", "null::varchar as train_id", "train_id is never null"),
        ("bronze.events", "null as op_id", "a point"),
        ("bronze.events", "true as provisional", "provisional"),
        ("bronze.events", "null as observed_arr_ts", "no observed time"),
        ("bronze.op_nodes", "1 as op_id", "twice"),
        ("bronze.op_nodes", "2 as raw_sequence", "all the rows"),
        ("bronze.op_nodes", "null::double as lat", "has a latitude"),
        ("bronze.op_nodes", "lon as lat, lat as lon", "Belgium"),
        ("bronze.line_sections", "'1' as line_section_id", "twice"),
        ("bronze.line_sections", "null as op_end_id", "op_end_id is never null"),
        ("bronze.line_sections", "'{}' as geoshape", "two vertices"),
    ],
)
def test_the_checks_notice(built, key, change, fails):
    table = next(table for table in TABLES if table.key == key)
    with sql.connect(built) as db:
        for other in (table for step in STEPS for table in step.tables):
            sql.expose(db, built, other)
        db.execute(f"create table changed as select * replace ({change}) from {key}").fetchall()
        sql.define(db, table, "from changed")
        assert any(fails in verdict.description for verdict in audit(db, table, built) if not verdict.passed)
