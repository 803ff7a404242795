"""The data folder: where everything is, and which format it has."""

import json
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from ride_pipeline.config import Settings, load_settings
from ride_pipeline.errors import RideError
from ride_pipeline.store.files import write_text
from ride_pipeline.store.schema import WHOLE, Table

FORMAT_VERSION = 1

log = logging.getLogger(__name__)


class DataFolder:
    """The data folder at `root`, else at `RIDE_DATA`, else `./data`. Opening it writes nothing."""

    def __init__(self, root: str | os.PathLike[str] | None = None) -> None:
        self.root = Path(root or os.environ.get("RIDE_DATA") or "data").expanduser().resolve()
        self.settings_file = self.root / "ride.toml"
        self.catalog = self.root / "ride.duckdb"
        self.state = self.root / ".ride"  # manifests, locks and scratch space
        self._format_file = self.root / "format.json"
        if self.root.exists() and not self.root.is_dir():
            raise RideError(f"{self.root} is a file, and --data takes a folder.")
        if self.exists:
            self._check_format()

    def _check_format(self) -> None:
        try:
            version = int(json.loads(self._format_file.read_text())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise RideError(f"{self._format_file} does not hold a format version. Is this a data folder?") from None
        if version > FORMAT_VERSION:
            raise RideError(
                f"{self.root} has format {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade ride-pipeline."
            )

    @property
    def exists(self) -> bool:
        return self._format_file.exists()

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.settings_file)

    def file(self, table: Table, partition: str = WHOLE) -> Path:
        return self.root / table.path / f"{partition}.parquet"

    def partitions(self, table: Table) -> list[str]:
        """List a table's published partitions, in order."""
        return sorted(path.stem for path in (self.root / table.path).glob("[!_.]*.parquet"))

    @contextmanager
    def lock(self, name: str = "tables") -> Iterator[None]:
        """Hold a named lock across processes, and create the folder. It may be nested."""
        (self.state / "locks").mkdir(parents=True, exist_ok=True)
        if not self.exists:
            write_text(self._format_file, json.dumps({"format_version": FORMAT_VERSION}))
        lock = FileLock(self.state / "locks" / f"{name}.lock", is_singleton=True)
        try:
            lock.acquire(timeout=2)
        except Timeout:
            log.info("Waiting for another run in %s", self.root)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def scratch(self, lock: str = "tables") -> Iterator[Path]:
        """Hold a lock and get an empty directory, on the tables' disk so that files can be renamed in."""
        with self.lock(lock):
            parent = self.state / "scratch" / lock
            parent.mkdir(parents=True, exist_ok=True)
            ours = f"{os.getpid()}-"
            for left in parent.iterdir():
                if not left.name.startswith(ours):  # a killed run's, since the lock is ours
                    shutil.rmtree(left, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=ours, dir=parent, ignore_cleanup_errors=True) as directory:
                yield Path(directory)
