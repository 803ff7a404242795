"""Telling whether the paths of a month's hops have changed."""

from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.runtime.clock import days_of
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.tables.tides import HOPS


def hops_digest(folder: DataFolder, month: str) -> str | None:
    """A hash of the month's rows in `silver.hops`, or None if there are none.

    It changes only if later trains show that one of the month's hops skips stations.
    """
    manifest = Manifests(folder).get(HOPS, WHOLE)
    try:
        return _digest(folder.file(HOPS), manifest.digest, month) if manifest and manifest.rows else None
    except (OSError, pa.ArrowException):  # missing or damaged, and about to be built again
        return None


@lru_cache(maxsize=1024)
def _digest(path: Path, _version: str, month: str) -> str:
    with pq.ParquetFile(path) as file:
        hops = file.read()
    return value_digest(hops.filter(pc.equal(hops["month"], days_of(month)[0])).drop_columns("month").to_pydict())
