"""Dagster's SQLite event log, for a process that makes many short runs.

Dagster's own class opens a database for each event and migrates a new one for each run, which takes longer than
most steps. This one writes the same files, so the UI reads them with Dagster's.
"""

import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from sqlalchemy import Connection, Engine, create_engine, event

_INDEX = "index"
_SHARED = (_INDEX, "runs", "schedules")  # the databases that are not of one run


@contextmanager
def fewer_syncs(home: Path) -> Iterator[None]:
    """Dagster's databases under `home` stay open, and don't wait for the disk at each commit.

    With their write-ahead log, a power cut can then lose the last events, but damages nothing.
    """
    idle: dict[str, sqlite3.Connection] = {}

    def connected(connection: Any, _: Any) -> None:
        if not isinstance(connection, sqlite3.Connection):
            return
        path = connection.execute("pragma database_list").fetchall()[0][2]
        if Path(path).is_relative_to(home):
            connection.execute("pragma synchronous = normal")
            if Path(path).stem in _SHARED and path not in idle:
                # When a database's last connection closes, its log is written back.
                idle[path] = sqlite3.connect(path, SQLITE_BUSY_TIMEOUT_SECONDS, check_same_thread=False)
                idle[path].executescript("pragma journal_mode = wal; select 1 from sqlite_master")

    event.listen(Engine, "connect", connected)
    try:
        yield
    finally:
        event.remove(Engine, "connect", connected)
        for connection in idle.values():
            connection.close()


class EventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, Engine] = {}
        self._tables: set[str] = set()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def index_connection(self) -> AbstractContextManager[Connection]:
        return self._engine(_INDEX).begin()

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[Connection]:
        return self._engine(str(run_id)).begin()

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def dispose(self) -> None:
        self._close(*self._engines)
        super().dispose()

    def _engine(self, shard: str) -> Engine:
        """Those of the index and of the latest run stay open."""
        if shard not in self._engines:
            if shard == _INDEX or not self._made_like_index(shard):
                with super().run_connection(shard):  # finishes one that another process began
                    pass
            self._close(*(other for other in self._engines if other != _INDEX))
            self._engines[shard] = create_engine(
                self.conn_string_for_shard(shard), connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS}
            )
        return self._engines[shard]

    def _made_like_index(self, shard: str) -> bool:
        """Give a run an empty database with the index's tables, unless it has one."""
        target = Path(self.path_for_shard(shard))
        if target.exists():
            return False
        aside = target.with_name(f".{uuid.uuid4().hex}.tmp")
        with self.index_connection() as index:
            tables = (
                index.exec_driver_sql("select sql from sqlite_master where name not like 'sqlite%'").scalars().all()
            )
            version = index.exec_driver_sql("select version_num from alembic_version").scalar_one()
        with closing(sqlite3.connect(aside)) as db:
            db.executescript(f"pragma synchronous = off; begin; {'; '.join(tables)}; commit")
            with db:
                db.execute("insert into alembic_version values (?)", [version])
            db.execute("pragma journal_mode = wal")
        try:
            with suppress(OSError):  # the UI was first, or this file system has no hard links
                target.hardlink_to(aside)
                return True
            return False
        finally:
            aside.unlink()

    def _close(self, *shards: str) -> None:
        for shard in shards:
            self._engines.pop(shard).dispose()
