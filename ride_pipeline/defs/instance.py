"""The Dagster instance in the data folder, which the command line and the UI share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import yaml
from dagster._core.instance.ref import InstanceRef

from ride_pipeline.defs.event_log import fewer_syncs
from ride_pipeline.defs.partitions import sync_partitions
from ride_pipeline.defs.resources import Data
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def dagster_home(folder: DataFolder) -> Path:
    return folder.root / "dagster"


@contextmanager
def open_instance(folder: DataFolder) -> Iterator[dg.DagsterInstance]:
    settings = dagster_home(folder) / "dagster.yaml"
    with fewer_syncs(settings.parent):
        with folder.lock("dagster"):  # two runs must not both create its databases
            if not settings.exists():
                write_text(settings, Path(__file__).with_name("dagster.yaml").read_text(encoding="utf-8"))
            reference = InstanceRef.from_dir(str(settings.parent), overrides=_overrides(settings))
            instance = dg.DagsterInstance.from_ref(reference)
            sync_partitions(instance, folder)
        with instance:
            yield instance


def _overrides(settings: Path) -> dict[str, Any]:
    """Output stays on the terminal, and events are written the quick way unless the user chose another storage."""
    found: dict[str, Any] = {
        "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
    }
    if not any(key.endswith("storage") for key in yaml.safe_load(settings.read_bytes()) or {}):
        found["event_log_storage"] = {
            "module": "ride_pipeline.defs.event_log",
            "class": "EventLog",
            "config": {"base_dir": str(settings.parent / "history" / "runs")},
        }
    return found


def materialize(
    instance: dg.DagsterInstance,
    folder: DataFolder,
    asset: dg.AssetsDefinition,
    partition: str = WHOLE,
    config: Mapping[str, Any] | None = None,
) -> dg.ExecuteInProcessResult:
    """Run one asset in this process. What it raises comes through, and the run is recorded as failed."""
    if asset.partitions_def and not instance.has_dynamic_partition(name := asset.partitions_def.name, partition):  # type: ignore[attr-defined]
        instance.add_dynamic_partitions(name, [partition])
    return dg.materialize(
        [asset],
        instance=instance,
        resources={"data": Data(root=str(folder.root))},
        partition_key=partition if asset.partitions_def else None,
        run_config=QUIET | ({"ops": {asset.op.name: {"config": dict(config)}}} if config else {}),
    )
