import json
import shutil

import duckdb
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import FORMAT_VERSION, DataFolder
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.store.schema import By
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
