"""Telling Dagster which partitions are stale, so that the UI agrees with `ride status`.

Dagster sees changed code and rebuilt upstream tables by itself. It cannot see an ingested file, a changed setting
or a user's suite. So each step depends on an external asset, `inputs/<step>`, which is observed with a new data
version when a partition becomes stale.
"""

from collections.abc import Iterable, Iterator

import dagster as dg

from ride_pipeline.pipeline.staleness import Staleness, State, Task
from ride_pipeline.pipeline.steps import STEPS, steps_of
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By, Table
from ride_pipeline.store.step import Step

_DATA_VERSION = "dagster/data_version"
_LAST_SEEN = "dagster/input_event_pointer"  # on a materialization: the latest event of each dependency at its start


def asset_key(table: Table) -> dg.AssetKey:
    return dg.AssetKey([table.layer, table.name])


def inputs_key(step: Step) -> dg.AssetKey:
    return dg.AssetKey(["inputs", step.name.replace(".", "_")])


def inputs_spec(step: Step, partitions: dg.PartitionsDefinition | None) -> dg.AssetSpec:
    return dg.AssetSpec(
        inputs_key(step),
        description=f"The files, settings and suites behind {step.name}. A new version marks it as stale.",
        group_name="inputs",
        partitions_def=partitions,
    )


def first_observations(instance: dg.DagsterInstance, steps: Iterable[Step]) -> Iterator[dg.AssetObservation]:
    """Dagster compares a partition's observations only if its asset had one before the materialization."""
    observed = set(instance.get_asset_keys(prefix=["inputs"]))
    return (dg.AssetObservation(key) for key in map(inputs_key, steps) if key not in observed)


def stale_partitions(folder: DataFolder) -> dict[Task, bool]:
    """Whether each published partition is stale or failed."""
    staleness = Staleness(folder)
    tasks = (Task(step, key) for step in STEPS for key in staleness.wanted(step))
    return {task: staleness.state(*task) != State.FRESH for task in tasks if staleness.manifests(*task)}


def observations(
    instance: dg.DagsterInstance, folder: DataFolder, stale: dict[Task, bool]
) -> Iterator[dg.AssetObservation]:
    """The observations after which Dagster agrees on which of these partitions are stale."""
    yield from first_observations(instance, steps_of(folder))
    for (step, partition), is_stale in stale.items():
        key, keys = inputs_key(step), None if step.by == By.NOTHING else [partition]
        built = dg.AssetRecordsFilter(asset_key(step.tables[0]), asset_partitions=keys)
        if not (records := instance.fetch_materializations(built, limit=1).records):
            continue
        if not (materialization := records[0].asset_materialization):
            continue
        seen = (materialization.tags or {}).get(f"{_LAST_SEEN}/{key.to_user_string()}", "")
        if not seen.isdigit():
            continue  # an earlier release built it, and Dagster shows it as stale for its code
        then, now = _version(instance, key, keys, before=int(seen) + 1), _version(instance, key, keys)
        if is_stale == (now == then):
            version = f"changed after event {records[0].storage_id}" if is_stale else then
            yield dg.AssetObservation(
                key, partition=keys[0] if keys else None, tags={_DATA_VERSION: version} if version else {}
            )


def _version(
    instance: dg.DagsterInstance, key: dg.AssetKey, partitions: list[str] | None, before: int | None = None
) -> str | None:
    wanted = dg.AssetRecordsFilter(key, asset_partitions=partitions, before_storage_id=before)
    found = [record.asset_observation for record in instance.fetch_observations(wanted, limit=1).records]
    return found[0].tags.get(_DATA_VERSION) if found and found[0] else None
