"""Telling Dagster which partitions are stale, so that the UI agrees with `ride status`.

Dagster sees changed code and rebuilt upstream tables by itself. It cannot see an ingested file, a changed setting
or a user's suite. So each step and model depends on an external asset in `inputs/`, which is observed with a new data
version when a partition becomes stale.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import dagster as dg

from ride_pipeline.models.registry import registered_models
from ride_pipeline.pipeline.staleness import Staleness, State
from ride_pipeline.pipeline.status import trained_models
from ride_pipeline.pipeline.steps import steps_of
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By, Table

GROUP = "inputs"
_DATA_VERSION = "dagster/data_version"
_LAST_SEEN = "dagster/input_event_pointer"  # on a materialization: the latest event of each dependency at its start


def asset_key(table: Table) -> dg.AssetKey:
    return dg.AssetKey([table.layer, table.name])


def named_key(group: str, name: str) -> dg.AssetKey:
    return dg.AssetKey([group, name.replace("-", "_").replace(".", "_")])  # Dagster's selections take neither


def inputs_key(name: str) -> dg.AssetKey:
    """The external asset of a step such as `silver.events`, or of a model such as `models.mlp`."""
    return named_key(GROUP, name)


def inputs_spec(name: str, partitions: dg.PartitionsDefinition | None) -> dg.AssetSpec:
    return dg.AssetSpec(
        inputs_key(name),
        description=f"The files, settings and suites behind {name}. A new version marks it as stale.",
        group_name=GROUP,
        partitions_def=partitions,
    )


class Published(NamedTuple):
    """A partition that the folder has, and whether `ride status` shows it as stale or failed."""

    asset: dg.AssetKey
    inputs: dg.AssetKey
    partition: str | None
    stale: bool


def published_partitions(folder: DataFolder) -> list[Published]:
    staleness = Staleness(folder)
    tables = [
        Published(
            asset_key(step.tables[0]),
            inputs_key(step.name),
            None if step.by == By.NOTHING else key,
            staleness.state(step, key) != State.FRESH,
        )
        for step in steps_of(folder)
        for key in staleness.wanted(step)
        if staleness.manifests(step, key)
    ]
    models = [
        Published(named_key("models", found.model), inputs_key(f"models.{found.model}"), found.tier, found.stale)
        for found in trained_models(folder)
    ]
    return tables + models


def first_observations(instance: dg.DagsterInstance, keys: Iterable[dg.AssetKey]) -> list[dg.AssetObservation]:
    """Dagster compares a partition's observations only if its asset had one before the materialization."""
    observed = set(instance.get_asset_keys(prefix=[GROUP]))
    return [dg.AssetObservation(key) for key in sorted(set(keys) - observed) if key.path[0] == GROUP]


def observations(
    instance: dg.DagsterInstance, folder: DataFolder, published: list[Published]
) -> Iterator[dg.AssetObservation]:
    """The observations after which Dagster agrees on which of these partitions are stale."""
    names = [*(step.name for step in steps_of(folder)), *(f"models.{name}" for name in registered_models())]
    yield from first_observations(instance, map(inputs_key, names))
    for asset, inputs, partition, stale in published:
        keys = [partition] if partition else None
        records = instance.fetch_materializations(dg.AssetRecordsFilter(asset, asset_partitions=keys), limit=1).records
        if not records or not (materialization := records[0].asset_materialization):
            continue
        seen = (materialization.tags or {}).get(f"{_LAST_SEEN}/{inputs.to_user_string()}", "")
        if not seen.isdigit():
            continue  # an earlier release built it, and Dagster shows it as stale for its code
        then, now = _version(instance, inputs, keys, before=int(seen) + 1), _version(instance, inputs, keys)
        if stale == (now == then):
            version = f"changed after event {records[0].storage_id}" if stale else then
            yield dg.AssetObservation(inputs, partition=partition, tags={_DATA_VERSION: version} if version else {})


def _version(
    instance: dg.DagsterInstance, key: dg.AssetKey, partitions: list[str] | None, before: int | None = None
) -> str | None:
    wanted = dg.AssetRecordsFilter(key, asset_partitions=partitions, before_storage_id=before)
    found = [record.asset_observation for record in instance.fetch_observations(wanted, limit=1).records]
    return found[0].tags.get(_DATA_VERSION) if found and found[0] else None
