"""Months and tiers as Dagster's partitions. They follow what the data folder has."""

from itertools import takewhile

import dagster as dg

from ride_pipeline.defs.resources import Data
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By

PARTITIONS = {by: dg.DynamicPartitionsDefinition(name=by.value) for by in (By.MONTH, By.TIER)}


def mapping(upstream: By, downstream: By) -> dg.PartitionMapping | None:
    """A tier comes after every month. Dagster would look for a month of the tier's name, and refuse to launch."""
    return dg.AllPartitionMapping() if (upstream, downstream) == (By.MONTH, By.TIER) else None


def sync_partitions(instance: dg.DagsterInstance, folder: DataFolder) -> None:
    """Dagster lists partitions as they were added, so those after a latecomer are added anew. Their history stays."""
    for by in PARTITIONS:
        wanted = sorted({key for step in STEPS if step.by == by for key in step.wanted(folder)})
        known = list(instance.get_dynamic_partitions(by.value))
        kept = [key for key in known if key in wanted]
        in_order = [key for key, _ in takewhile(lambda pair: pair[0] == pair[1], zip(kept, wanted, strict=False))]
        for key in set(known) - set(in_order):
            instance.delete_dynamic_partition(by.value, key)
        instance.add_dynamic_partitions(by.value, wanted[len(in_order) :])


@dg.sensor(
    minimum_interval_seconds=15,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Adds a partition for each month in raw and each tier in ride.toml. It launches nothing.",
)
def months_and_tiers(context: dg.SensorEvaluationContext, data: Data) -> dg.SkipReason:
    sync_partitions(context.instance, data.folder)
    return dg.SkipReason("The partitions are up to date.")
