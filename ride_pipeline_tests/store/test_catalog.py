import json
import shutil
import subprocess
import sys

import duckdb
import pyarrow.parquet as pq
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import FORMAT_VERSION, DataFolder
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.store.schema import By
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS
from ride_pipeline.store.tables.trips import LINK_DAYS, STOP_VISITS, TRIPS
from ride_pipeline_tests.building import rows


def test_the_catalog_has_the_documented_columns_with_their_comments(built):
    with duckdb.connect(built.catalog, read_only=True) as db:
        assert db.sql("from duckdb_tables()").fetchall() == []
        for table in (*TABLES, *VIEWS):
            found = db.execute(
                "select column_name, data_type, comment from duckdb_columns() where schema_name = ? and table_name = ?",
                [table.layer, table.name],
            ).fetchall()
            assert found[table.by == By.TIER :] == [(c.name, c.type, c.description) for c in table.columns]


def test_views_are_mended_after_a_move_to_an_awkward_path_and_saved_tables_are_kept(built, tmp_path, caplog):
    moved = DataFolder(shutil.copytree(built.root, tmp_path / "it's [my] data*/tier=1"))
    with duckdb.connect(moved.catalog) as db:
        db.execute("create table notes as select 'mine' as note")
    update_catalog(moved)

    with duckdb.connect(moved.catalog, read_only=True) as db:
        assert db.sql("select count(*) from silver.events").fetchall() == rows(
            built, "select count(*) from silver.events"
        )
        assert str(built.root) not in str(db.sql("select sql from duckdb_views()").fetchall())
    (kept,) = moved.root.glob("ride-saved-*.duckdb")
    assert duckdb.connect(kept).sql("from notes").fetchall() == [("mine",)]
    assert not list(moved.root.glob("*.wal"))

    identity = moved.catalog.stat().st_ino
    update_catalog(moved)
    assert moved.catalog.stat().st_ino == identity


def test_a_folder_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "format.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(RideError, match="Upgrade"):
        DataFolder(tmp_path)


def test_two_clients_read_at_once_and_find_what_analysts_need(built):
    program = "import duckdb, sys; duckdb.connect(sys.argv[1], read_only=True).sql('from trips').fetchall()"
    with duckdb.connect(built.catalog, read_only=True) as db:
        subprocess.run([sys.executable, "-c", program, built.catalog], check=True)
        assert {"trips", "stop_visits", *(view.name for view in VIEWS)} == {
            n for (n,) in db.sql("show tables").fetchall()
        }


def test_the_views_work_when_attached_under_another_name(built):
    with duckdb.connect() as db:
        db.execute(f"attach '{built.catalog}' as theirs (read_only)")
        for view in VIEWS:
            assert db.sql(f"from theirs.{view.name} limit 1").fetchall(), view.name
        db.execute("use theirs")
        assert db.sql("select station('zilthaven')").fetchall() == rows(built, "select station('ZILTHAVEN')")


def test_a_month_of_an_earlier_release_reads_until_it_is_built_again(own_built, caplog):
    kept = rows(own_built, "select count(*) from silver.journeys")
    for table in (STOP_VISITS, TRIPS, LINK_DAYS):
        own_built.file(table, "2025-04").unlink()
    older = own_built.file(BRONZE_EVENTS, "2025-04")
    pq.write_table(pq.read_table(older).drop_columns("stated_arr_delay_sec"), older)

    coded = "select month(service_date), count(stated_arr_delay_sec) > 0 from bronze.events group by all order by all"
    assert rows(own_built, coded) == [(3, True), (4, False)]
    assert rows(own_built, "select sum(journeys) from punctuality_by_day") == kept
    assert rows(own_built, "select distinct status from coverage where service_date >= '2025-04-01'") == [
        ("not built",)
    ]
    assert "ride build" in caplog.text
