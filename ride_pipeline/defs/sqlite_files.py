"""Keeping Dagster's SQLite files open during a short run.

Dagster connects anew for each of a run's hundreds of statements. When a file's last connection closes, SQLite folds
its write-ahead log into it, flushes both to disk and deletes the log. With one idle connection, that happens once.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from sqlalchemy import Pool, event


@contextmanager
def sqlite_files_held_open() -> Iterator[None]:
    """Hold open each file that SQLAlchemy connects to within the block.

    A power cut may then lose the block's last records, but damages no file. The UI shows them when the block ends.
    """
    held: set[str] = set()

    def on_connect(connection: object, _record: object) -> None:
        if not isinstance(connection, sqlite3.Connection):
            return
        _, _, file = connection.execute("pragma database_list").fetchone()
        if file not in held and _has_log(connection):
            held.add(file)
            _has_log(idle.enter_context(closing(sqlite3.connect(file, check_same_thread=False))))  # which opens it
        if file in held:
            connection.execute("pragma synchronous = normal")

    with ExitStack() as idle:
        event.listen(Pool, "connect", on_connect)
        idle.callback(event.remove, Pool, "connect", on_connect)
        yield


def _has_log(connection: sqlite3.Connection) -> bool:
    return connection.execute("pragma journal_mode").fetchall() == [("wal",)]
