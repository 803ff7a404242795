"""Bringing a data folder up to date, with one Dagster run for each partition that needs it."""

import dagster as dg

from ride_pipeline.defs.instance import materialize
from ride_pipeline.defs.tables import TABLE_ASSETS
from ride_pipeline.pipeline.build import Build, build_with
from ride_pipeline.store.folder import DataFolder


def build(instance: dg.DagsterInstance, folder: DataFolder, tier: str | None = None) -> Build:
    return build_with(
        lambda step, partition: materialize(instance, folder, TABLE_ASSETS[step], partition), folder, tier
    )
