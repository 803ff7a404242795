"""Months and tiers as Dagster's partitions. They follow what the data folder has."""

import dagster as dg

from ride_pipeline.defs.resources import Data
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By

PARTITIONS = {by: dg.DynamicPartitionsDefinition(name=by.value) for by in (By.MONTH, By.TIER)}


def sync_partitions(instance: dg.DagsterInstance, folder: DataFolder) -> None:
    for by in PARTITIONS:
        wanted = {key for step in STEPS if step.by == by for key in step.wanted(folder)}
        known = set(instance.get_dynamic_partitions(by.value))
        instance.add_dynamic_partitions(by.value, sorted(wanted - known))
        for gone in known - wanted:
            instance.delete_dynamic_partition(by.value, gone)


@dg.sensor(
    minimum_interval_seconds=15,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Adds a partition for each month in raw and each tier in ride.toml. It launches nothing.",
)
def months_and_tiers(context: dg.SensorEvaluationContext, data: Data) -> dg.SkipReason:
    sync_partitions(context.instance, data.folder)
    return dg.SkipReason("The partitions are up to date.")
