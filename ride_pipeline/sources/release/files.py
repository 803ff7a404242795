"""The files of the authors' published silver that are in raw."""

from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.store.folder import DataFolder

RELEASE, RELEASE_CORE = "release", "release_core"  # the kinds in raw: a silver file, and a dataset_core_spec.yaml


def release_files(folder: DataFolder) -> dict[tuple[str, str | None], RawFile]:
    """The latest file of each table and month, such as ("events", "2025-03") or ("op_nodes", None)."""
    return {(raw.details["table"], raw.details.get("month")): raw for raw in raw_files(folder, RELEASE)}


def released_months(folder: DataFolder) -> set[str]:
    return {month for _, month in release_files(folder) if month}
