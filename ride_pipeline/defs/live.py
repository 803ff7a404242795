"""The model in service as an asset, and the schedule that renews it each night."""

from typing import Any

import dagster as dg

from ride_pipeline.benchmark.training import train
from ride_pipeline.defs.inputs import asset_key
from ride_pipeline.defs.launch import Launcher, materialize
from ride_pipeline.defs.models import model_asset
from ride_pipeline.defs.resources import Data
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.definition import waiting_for_days
from ride_pipeline.live.in_service import in_service, keep_in_service, live_settings
from ride_pipeline.live.promotion import Decision, promote
from ride_pipeline.pipeline.alerts import send_alerts
from ride_pipeline.pipeline.plan import Scope
from ride_pipeline.sources.gtfs.recorded_days import cut_recording
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.silver import JOURNEYS

JOB = "retrain_live"


def retrain(instance: dg.DagsterInstance, folder: DataFolder) -> Decision:
    """Build what was recorded and the tier, train, and judge the run. Each is a Dagster run of its own."""
    settings = live_settings(folder)
    keep_in_service(folder)
    cut_recording(folder)
    try:
        for tier in (None, settings.tier):
            if tier and (lack := waiting_for_days(folder, tier)):
                return Decision(False, lack)
            (launcher := Launcher(instance, folder)).build(Scope(tier))
            update_catalog(folder)
            if launcher.errors:
                raise RideError("\n".join(launcher.errors))
    finally:
        send_alerts(folder)
    materialize(instance, folder, model_asset(settings.model), settings.tier)
    (run,) = train(folder, settings.model, settings.tier)  # which finds the run just made
    return promote(folder, run)


@dg.asset(
    key=["live", "model"],
    deps=[asset_key(JOURNEYS)],
    group_name="live",
    description="The model that `ride live` forecasts with. A new one takes its place only if it is no worse.",
)
def live_model(context: dg.AssetExecutionContext, data: Data) -> dg.MaterializeResult[None]:
    decision, serving = retrain(context.instance, data.folder), str(in_service(data.folder))
    metadata: dict[str, Any] = {"in service": serving, "promoted": decision.promoted, "why": decision.reason}
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(serving))


def live_definitions(folder: DataFolder) -> dg.Definitions:
    """Nothing, unless the folder follows a feed."""
    if folder.settings.live is None:
        return dg.Definitions()
    job = dg.define_asset_job(JOB, [live_model], description="Build the last day, retrain, and judge the new model.")
    schedule = dg.ScheduleDefinition(
        name="nightly_retraining",
        job=job,
        cron_schedule="30 3 * * *",  # yesterday's last trains have arrived, and 02:30 does not exist in spring
        execution_timezone=folder.settings.railway.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    return dg.Definitions(assets=[live_model], jobs=[job], schedules=[schedule])
