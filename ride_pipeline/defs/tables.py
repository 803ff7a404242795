"""Each step as a Dagster asset, or as several if it makes several tables."""

from collections.abc import Iterator

import dagster as dg

from ride_pipeline.defs import metadata
from ride_pipeline.defs.checks import check_results, check_specs
from ride_pipeline.defs.partitions import PARTITIONS, mapping
from ride_pipeline.defs.resources import Data
from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.quality.suites import expectations
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, By, Table
from ride_pipeline.store.step import Step

Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]


def asset_key(table: Table) -> dg.AssetKey:
    return dg.AssetKey([table.layer, table.name])


def step_results(context: dg.AssetExecutionContext, folder: DataFolder, step: Step) -> Results:
    """Bring the run's partition up to date, and tell Dagster. After a failed check nothing is materialized."""
    partition = WHOLE if step.by == By.NOTHING else context.partition_key
    if partition not in step.wanted(folder):
        # Such as the weather of a month that has none. What comes after it may still have work to do.
        for table in step.tables:
            yield dg.MaterializeResult(asset_key=asset_key(table), metadata={"note": "There is no input for it."})
            yield from check_results(context, asset_key(table), [])
        return
    outcome = run_step(folder, step, partition)
    update_catalog(folder)
    for table, manifest in outcome.manifests.items():
        if not outcome.failures:
            yield dg.MaterializeResult(
                asset_key=asset_key(table),
                data_version=dg.DataVersion(manifest.digest),
                metadata=metadata.of_partition(folder, table, partition, manifest) | {"rebuilt": outcome.rebuilt},
            )
        yield from check_results(context, asset_key(table), manifest.verdicts)
    if outcome.failures:
        raise RideError("\n".join([*map(str, outcome.failures), "The last good data stays."]))


def _spec(step: Step, table: Table) -> dg.AssetSpec:
    made_first = [other for other in step.tables[: step.tables.index(table)] if other.layer != table.layer]
    return dg.AssetSpec(
        asset_key(table),
        deps=[
            dg.AssetDep(asset_key(other), partition_mapping=mapping(other.by, step.by))
            for other in made_first or step.upstream
        ],
        description=table.description,
        # Raw weather needs silver's points, so in the group `raw` it would draw that group after silver.
        group_name="weather" if table.name == "weather" and table.layer != "gold" else table.layer,
        kinds={"parquet"},
        metadata=metadata.of_definition(step, table),
        partitions_def=PARTITIONS.get(step.by),
    )


def _asset(step: Step) -> dg.AssetsDefinition:
    partitions = PARTITIONS.get(step.by)

    @dg.multi_asset(
        name=step.name.replace(".", "_"),
        specs=[_spec(step, table) for table in step.tables],
        check_specs=[spec for t in step.tables for spec in check_specs(asset_key(t), expectations(t), partitions)],
    )
    def asset(context: dg.AssetExecutionContext, data: Data):  # type: ignore[no-untyped-def]  # Dagster reads annotations
        yield from step_results(context, data.folder, step)

    return asset


TABLE_ASSETS = {step: _asset(step) for step in STEPS}
