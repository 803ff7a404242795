"""Bringing a data folder up to date, with one Dagster run for each partition that needs it."""

import dagster as dg

from ride_pipeline.defs.instance import materialize
from ride_pipeline.defs.tables import TABLE_ASSETS
from ride_pipeline.pipeline.build import Build, build_with
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.step import Step


def build(
    instance: dg.DagsterInstance, folder: DataFolder, tier: str | None = None, until: Step | None = None
) -> Build:
    def run(step: Step, partition: str) -> None:
        materialize(instance, folder, TABLE_ASSETS[step], partition)

    return build_with(run, folder, tier, until)
