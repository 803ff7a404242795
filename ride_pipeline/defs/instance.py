"""The Dagster instance in the data folder, which the command line and the UI share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import yaml

from ride_pipeline.defs.killed_runs import fail_killed_runs
from ride_pipeline.errors import RideError
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder

# A command's output stays on its terminal.
_NO_CAPTURE = {"module": "dagster.core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


def dagster_home(folder: DataFolder) -> Path:
    return folder.root / "dagster"


@contextmanager
def open_instance(folder: DataFolder) -> Iterator[dg.DagsterInstance]:
    with folder.lock("dagster"):  # two runs must not both create its databases
        _complete_settings(dagster_home(folder) / "dagster.yaml")
        instance = dg.DagsterInstance.local_temp(str(dagster_home(folder)), {"compute_logs": _NO_CAPTURE})
        fail_killed_runs(instance, folder)
    with instance:
        yield instance


def _complete_settings(path: Path) -> None:
    """Write the shipped settings, or add the sections that an existing file lacks."""
    shipped = Path(__file__).with_name("dagster.yaml").read_text(encoding="utf-8")
    text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
    try:
        present = dict(yaml.safe_load(text) or {})
    except (yaml.YAMLError, TypeError, ValueError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise RideError(f"{path}{line}: this is not a YAML file of Dagster's settings.") from None
    lacking = {key: value for key, value in yaml.safe_load(shipped).items() if key not in present}
    if not present:
        write_text(path, text + shipped)
    elif lacking and not text.lstrip().startswith("{"):
        write_text(path, f"{text.rstrip()}\n{yaml.safe_dump(lacking)}")
