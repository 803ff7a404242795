"""Each step as a Dagster asset, or as several if it makes several tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg
from pydantic import Field

from ride_pipeline.defs import metadata
from ride_pipeline.defs.checks import check_results, check_specs
from ride_pipeline.defs.inputs import asset_key, inputs_key
from ride_pipeline.defs.partitions import mapping
from ride_pipeline.defs.resources import Data
from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.missing import missing_input
from ride_pipeline.pipeline.run import Outcome, run_step
from ride_pipeline.pipeline.staleness import Staleness, Task, code_version
from ride_pipeline.pipeline.steps import STEPS, steps_of
from ride_pipeline.quality.suites import expectations
from ride_pipeline.sources.gtfs.recorded_days import cut_recording
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, By, Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.tides import RAW_TIDES

Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult | dg.Output[None]]

# Some step reads these without being outdated by their change, so a new data version would mark it stale wrongly.
_UNVERSIONED = {table for step in STEPS for table in step.after}


class BuildConfig(dg.Config):
    force: bool = Field(default=False, description="Rebuild it even if it is up to date.")


def op_name(step: Step) -> str:
    return step.name.replace(".", "_")


def asset_arguments(
    folder: DataFolder, step: Step, partitions: dg.PartitionsDefinition | None, also_after: Sequence[Table] = ()
) -> dict[str, Any]:
    """The arguments of `multi_asset` for a step."""
    version = code_version(folder, step)
    return {
        "name": op_name(step),
        "specs": [_spec(folder, step, table, partitions, also_after, version) for table in step.tables],
        "check_specs": [
            spec for t in step.tables for spec in check_specs(asset_key(t), expectations(t, folder), partitions)
        ],
    }


def table_asset(folder: DataFolder, step: Step, partitions: dg.PartitionsDefinition | None) -> dg.AssetsDefinition:
    @dg.multi_asset(**asset_arguments(folder, step, partitions))
    def asset(context: dg.AssetExecutionContext, config: BuildConfig, data: Data):  # type: ignore[no-untyped-def]  # Dagster reads annotations
        task = Task(step, WHOLE if step.by == By.NOTHING else context.partition_key)
        if RAW_TIDES in step.tables:  # as other raw assets download
            cut_recording(data.folder)
        if has_input(data.folder, task):
            yield from outcome_results(context, data.folder, task, build(data.folder, task, config))
        else:
            yield from no_input(context, data.folder, task)

    return asset


def has_input(folder: DataFolder, task: Task) -> bool:
    return task.partition in Staleness(folder).wanted(task.step)


def build(folder: DataFolder, task: Task, config: BuildConfig) -> Outcome:
    outcome = run_step(folder, *task, force=config.force)
    update_catalog(folder)
    return outcome


def outcome_results(
    context: dg.AssetExecutionContext, folder: DataFolder, task: Task, outcome: Outcome, *, materialize: bool = True
) -> Results:
    """Tell Dagster what a step did. After a failed blocking check nothing is materialized, and the step fails."""
    for table, manifest in outcome.manifests.items():
        if materialize and not outcome.failures:
            yield dg.MaterializeResult(
                asset_key=asset_key(table),
                data_version=dg.DataVersion("current" if table in _UNVERSIONED else manifest.digest),
                metadata=metadata.of_partition(folder, table, task.partition, manifest) | {"rebuilt": outcome.rebuilt},
            )
        yield from check_results(context, asset_key(table), manifest.verdicts)
    if outcome.failures:
        effect = "The last good data stays." if outcome.rebuilt else "It stays published, and nothing is built on it."
        raise RideError("\n".join([*map(str, outcome.failures), effect]))


def no_input(context: dg.AssetExecutionContext, folder: DataFolder, task: Task) -> Results:
    """Materialize nothing, and say what is missing.

    The step is skipped if the run has other work for this partition, as in a month without weather, and else fails.
    It also fails where skipping it would skip a step that has input.
    """
    message = missing_input(folder, task)
    in_run = {node.name for node in context.job_def.nodes}
    tasks = [Task(step, task.partition if step.by == task.step.by else WHOLE) for step in STEPS]
    others = [other for other in tasks if op_name(other.step) in in_run and has_input(folder, other)]
    if not any(task.step.by in (By.NOTHING, other.step.by) for other in others):
        raise RideError(message)
    if waiting := [other for other in others if set(other.step.upstream) & set(task.step.tables)]:
        # Such as a month of the authors' release, which has silver without bronze.
        advice = [
            f" {other} has other input: materialize it alone." for other in waiting if other.step.by == task.step.by
        ]
        raise RideError(message + "".join(advice))
    yield from skipped(context, message)


def skipped(context: dg.AssetExecutionContext, message: str) -> Results:
    """End a step with a warning, and without a materialization."""
    context.log.warning(message)
    # A check's output is required, and without an evaluation the check shows as skipped.
    yield from (dg.Output(None, name) for name, out in context.op_def.outs.items() if out.is_required)


def _spec(
    folder: DataFolder,
    step: Step,
    table: Table,
    partitions: dg.PartitionsDefinition | None,
    also_after: Sequence[Table],
    version: str,
) -> dg.AssetSpec:
    present = {found for other in steps_of(folder) for found in other.tables}
    made_first = [other for other in step.tables[: step.tables.index(table)] if other.layer != table.layer]
    upstream = [
        dg.AssetDep(asset_key(other), partition_mapping=mapping(other.by, step.by))
        for other in made_first or (*step.upstream, *also_after)
        if other in present
    ]
    return dg.AssetSpec(
        asset_key(table),
        deps=[*upstream, inputs_key(step.name)],
        description=table.description,
        # Raw weather needs silver's points, so in the group `raw` it would draw that group after silver.
        group_name="weather" if table.name == "weather" and table.layer != "gold" else table.layer,
        kinds={"parquet"},
        partitions_def=partitions,
        code_version=version,
        skippable=True,
    )
