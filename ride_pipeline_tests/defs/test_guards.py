"""Write, audit, publish, and rebuilding no more than what changed, through real Dagster runs."""

import json
import re

import dagster as dg
import pandas as pd
import pytest

from ride_pipeline.defs.instance import open_instance
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.registry import TABLES
from ride_pipeline_tests.defs.running import failure_text, run_job


def published(folder):
    """The identity of every published file: a file that is written again gets another."""
    files = {(table.key, key): folder.file(table, key).stat() for table in TABLES for key in folder.partitions(table)}
    return {name: (found.st_ino, found.st_mtime_ns) for name, found in files.items()}


def rewritten(folder, before):
    return {name for name, identity in published(folder).items() if before.get(name) != identity}


def steps_run(result):
    return re.findall(r"^Building (.*)$", result.stderr, re.MULTILINE)


def failed_check(folder, table, partition=None):
    with open_instance(folder) as instance:
        key = dg.AssetCheckKey(dg.AssetKey(table.split(".")), "expectations")
        evaluation = instance.event_log_storage.get_asset_check_execution_history(key, 1)[0].evaluation
    assert (evaluation.passed, evaluation.severity, evaluation.partition) == (
        False,
        dg.AssetCheckSeverity.ERROR,
        partition,
    )
    return {name: value for name, value in evaluation.metadata.items() if "expect_column" in name}


@pytest.fixture
def new_april(own_built, small_files, ride, tmp_path):
    """April again, less one train, so that each layer has something to rebuild."""
    table = pd.read_csv(small_files[3], dtype=str)
    table[table.TRAIN_NO.ne(table.TRAIN_NO[0])].to_csv(tmp_path / "april.csv", index=False)
    ride(own_built, "ingest", tmp_path / "april.csv")


@pytest.mark.parametrize(
    ("table", "partition", "bad_rows", "last_step"),
    [
        ("bronze.events", "2025-04", "select * replace (null::varchar as train_id) from {}", "bronze.events 2025-04"),
        ("silver.events", "2025-04", "from {0} union all (from {0} limit 1)", "silver.events 2025-04"),
        ("gold.state", "small", "select * replace ((passed + 1)::smallint as passed) from {}", "gold.core small"),
    ],
)
def test_bad_data_is_never_published_and_stops_what_follows(
    own_built, new_april, ride, monkeypatch, table, partition, bad_rows, last_step
):
    def planted(draft, written):
        if written.key == table:
            path, bad = draft._path(written), draft.scratch / "bad.parquet"
            draft.db.sql(bad_rows.format(sql.scan([path]))).write_parquet(str(bad))
            bad.replace(path)
        as_usual(draft, written)

    as_usual, before = Draft._written, published(own_built)
    with monkeypatch.context() as patch:
        patch.setattr(Draft, "_written", planted)
        result = ride(own_built, "build", "--tier", "small", succeeds=False)

    assert steps_run(result)[-1] == last_step
    assert "The last good data stays" in result.stderr
    assert not {name for name in rewritten(own_built, before) if name[0] == table or name[0].startswith("gold")}
    assert all(rows.records for rows in failed_check(own_built, table, partition).values())
    status = json.loads(ride(own_built, "status", "--json", succeeds=False).stdout)
    assert any(table in failure for failure in status["failures"])

    ride(own_built, "build", "--tier", "small")
    assert json.loads(ride(own_built, "status", "--json").stdout)["tiers"] == {"small": "fresh"}


def test_a_damaged_raw_file_stops_what_follows_also_in_a_run_of_its_own(own_built, new_april, ride):
    stored = raw_files(own_built, Kind.MONTHLY)[-1].path(own_built)
    stored.chmod(0o644)
    stored.write_bytes(stored.read_bytes()[:-9])
    before = published(own_built)

    assert steps_run(ride(own_built, "build", "--tier", "small", succeeds=False))[-1] == "raw.punctuality"
    assert failed_check(own_built, "raw.punctuality")
    alone = run_job(own_built, "build_tables", "2025-04", [MONTH_STEP])
    assert "raw.punctuality failed its checks" in failure_text(alone)
    assert not rewritten(own_built, before)


def test_a_second_build_does_nothing_and_a_new_month_rebuilds_no_other(own_built, small_files, ride, tmp_path):
    before = published(own_built)
    assert "Nothing to do" in ride(own_built, "build", "--tier", "small").stdout
    assert not rewritten(own_built, before)

    (tmp_path / "june.csv").write_text(small_files[3].read_text().replace("APR2025", "JUN2025"))
    ride(own_built, "ingest", tmp_path / "june.csv")
    result = ride(own_built, "build", "--tier", "small")
    assert steps_run(result) == ["raw.punctuality", "bronze.events 2025-06", "silver.network", "silver.events 2025-06"]


def test_a_build_without_a_tier_leaves_the_tier_as_it_was(own_built, new_april, ride):
    before = published(own_built)
    ride(own_built, "build")
    assert ("silver.events", "2025-04") in rewritten(own_built, before)
    assert not [table for table, _ in rewritten(own_built, before) if table.startswith("gold")]
    assert json.loads(ride(own_built, "status", "--json").stdout)["next"] == ["ride build --tier small"]


def test_an_asset_reports_its_schema_rows_and_a_preview(own_built):
    result = run_job(own_built, "build_tables", "2025-04", [MONTH_STEP])
    events = next(m for m in result.asset_materializations_for_node("silver_events") if m.asset_key.path[1] == "events")
    assert events.metadata["dagster/partition_row_count"].value == len(pd.read_parquet(events.metadata["path"].path))
    assert len(events.metadata["preview"].records) == 5
    assert events.metadata["rebuilt"].value is False
