"""Dagster's SQLite event log, for a process that makes many short runs.

Dagster's own class opens a database for each event and migrates a new one for each run, which takes longer than
most steps. This one writes the same files, so the UI reads them with Dagster's.
"""

import sqlite3
import uuid
from contextlib import AbstractContextManager, closing, suppress
from pathlib import Path
from typing import Any, Self

from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from sqlalchemy import Connection, Engine, create_engine, event

_INDEX = "index"


class EventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, Engine] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def index_connection(self) -> AbstractContextManager[Connection]:
        return self._engine(_INDEX).begin()

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[Connection]:
        return self._engine(str(run_id)).begin()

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
            engine = create_engine(
                self.conn_string_for_shard(shard), connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS}
            )
            # With a write-ahead log, a power cut can then lose the last events, but damages nothing.
            event.listen(engine, "connect", lambda connection, _: connection.execute("pragma synchronous = normal"))
            self._engines[shard] = engine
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
