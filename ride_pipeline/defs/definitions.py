"""Everything that Dagster loads. The data folder is `RIDE_DATA`, or else `./data`."""

import dagster as dg

from ride_pipeline.defs import metadata, sensors
from ride_pipeline.defs.ablation import ablation_asset
from ride_pipeline.defs.inputs import asset_key
from ride_pipeline.defs.jobs import table_assets, table_jobs
from ride_pipeline.defs.live import live_definitions
from ride_pipeline.defs.models import leaderboard_asset, model_assets
from ride_pipeline.defs.nightly import WITHOUT_DAEMON, nightly_automation
from ride_pipeline.defs.report import report_asset
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.studies import STUDY_ASSETS
from ride_pipeline.pipeline.steps import STEPS, steps_of
from ride_pipeline.store.folder import DataFolder


def definitions(folder: DataFolder) -> dg.Definitions:
    jobs = table_jobs(folder, after_refresh=WITHOUT_DAEMON)
    schedule, nightly_sensors = nightly_automation(folder, jobs)
    common = dg.Definitions(
        assets=[
            *dg.map_asset_specs(_documented, table_assets(folder, steps_of(folder))),
            *model_assets(),
            leaderboard_asset,
            ablation_asset,
            *STUDY_ASSETS.values(),
            report_asset,
        ],
        jobs=jobs.values(),
        schedules=[schedule],
        sensors=[
            *nightly_sensors,
            sensors.months_and_tiers_sensor(folder),
            sensors.stale_inputs,
            sensors.freshness_watch,
            sensors.killed_runs,
            sensors.alerts,
        ],
        resources={"data": Data(root=str(folder.root))},
        executor=dg.in_process_executor,  # a subprocess costs seconds for each step
    )
    return dg.Definitions.merge(common, live_definitions(folder))


def _documented(spec: dg.AssetSpec) -> dg.AssetSpec:
    """Add a table's columns and SQL. Only the UI shows them, so a command's runs do without."""
    tables = ((step, table) for step in STEPS for table in step.tables if asset_key(table) == spec.key)
    return spec.merge_attributes(metadata=metadata.of_definition(*found)) if (found := next(tables, None)) else spec


defs = definitions(DataFolder())
