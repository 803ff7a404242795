import sqlalchemy

from ride_pipeline.defs.sqlite_files import sqlite_files_held_open


def run(file, statement):
    """Connect anew for one statement, as Dagster does."""
    with sqlalchemy.create_engine(f"sqlite:///{file}", poolclass=sqlalchemy.NullPool).begin() as connection:
        found = connection.exec_driver_sql(statement)
        return found.scalar() if found.returns_rows else None


def test_a_files_log_lasts_as_long_as_the_block_and_nothing_is_lost(tmp_path):
    file, log = tmp_path / "runs.db", tmp_path / "runs.db-wal"
    with sqlite_files_held_open():
        for statement in ("pragma journal_mode = wal", "create table runs (id)", "insert into runs values (7)"):
            run(file, statement)
        assert log.stat().st_size > 0
    assert not log.exists()
    assert (run(file, "select id from runs"), log.exists()) == (7, False)


def test_a_file_without_a_log_is_still_flushed_at_each_commit(tmp_path):
    usual = run(file := tmp_path / "plain.db", "pragma synchronous")
    with sqlite_files_held_open():
        assert run(file, "pragma synchronous") == usual
