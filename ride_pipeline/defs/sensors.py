"""The sensors that keep the UI true to the data folder. They launch nothing."""

import os
from contextlib import suppress

import dagster as dg
import requests

from ride_pipeline.defs import jobs
from ride_pipeline.defs.downloads import DOWNLOADS, FRESHNESS, freshness_verdict
from ride_pipeline.defs.inputs import asset_key, observations, published_partitions
from ride_pipeline.defs.killed_runs import fail_killed_runs
from ride_pipeline.defs.nightly import refresh_under_way
from ride_pipeline.defs.partitions import month_partitions, sync_tiers
from ride_pipeline.defs.resources import Data
from ride_pipeline.pipeline.alerts import send_alerts, webhook
from ride_pipeline.pipeline.freshness import freshness
from ride_pipeline.pipeline.steps import steps_of
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder

UI_ADDRESS_VARIABLE = "RIDE_UI_ADDRESS"  # set by `ride ui`
_RUNNING = dg.DefaultSensorStatus.RUNNING
_RELOAD = "mutation { reloadWorkspace { __typename } }"


def months_and_tiers_sensor(loaded_from: DataFolder) -> dg.SensorDefinition:
    loaded = _graph_shape(loaded_from)

    @dg.sensor(
        minimum_interval_seconds=15,
        default_status=_RUNNING,
        description="Adds a partition for each tier in ride.toml, and reloads the definitions for an earlier month.",
    )
    def months_and_tiers(context: dg.SensorEvaluationContext, data: Data) -> dg.SkipReason:
        sync_tiers(context.instance, data.folder)
        if _graph_shape(data.folder) == loaded:
            return dg.SkipReason("The partitions are up to date.")
        if address := os.environ.get(UI_ADDRESS_VARIABLE):
            with requests.Session() as session, suppress(requests.RequestException):
                session.trust_env = False  # no proxy for loopback
                session.post(
                    f"{address}/graphql", json={"query": _RELOAD}, timeout=1
                )  # the reload replaces this process
        return dg.SkipReason("The folder has other months or sources now. Reload the definitions to see them.")

    return months_and_tiers


@dg.sensor(
    minimum_interval_seconds=10,
    default_status=_RUNNING,
    description="Marks as unsynced what `ride status` shows as stale.",
)
def stale_inputs(context: dg.SensorEvaluationContext, data: Data) -> dg.SensorResult:
    """The cursor is a hash of what was stale at the last tick, and of the last run then."""
    published = published_partitions(data.folder)
    last_run = context.instance.get_run_records(limit=1, order_by="update_timestamp")
    cursor = value_digest([repr(published), [record.update_timestamp for record in last_run]])
    if cursor == context.cursor:
        return dg.SensorResult(skip_reason="Nothing has changed.")
    return dg.SensorResult(asset_events=list(observations(context.instance, data.folder, published)), cursor=cursor)


@dg.sensor(
    minimum_interval_seconds=600,
    default_status=_RUNNING,
    description="Updates the raw assets' freshness checks, so that data shows as late even when nothing runs.",
)
def freshness_watch(context: dg.SensorEvaluationContext, data: Data) -> dg.SensorResult:
    found = freshness(data.folder)
    late = ",".join(one.source for one in found if one.late)
    if late == (context.cursor or "").removeprefix("late:"):
        return dg.SensorResult(skip_reason=f"Still late: {late}." if late else "Nothing is late.")
    steps = [step for step in steps_of(data.folder) if step in DOWNLOADS and DOWNLOADS[step].can_be_late]
    events = [
        dg.AssetCheckEvaluation(
            asset_key(step.tables[0]), FRESHNESS, passed, severity=dg.AssetCheckSeverity.WARN, description=text
        )
        for step in steps
        for passed, text in [freshness_verdict(step, found)]
    ]
    return dg.SensorResult(asset_events=events, cursor=f"late:{late}")


@dg.sensor(minimum_interval_seconds=30, default_status=_RUNNING, description="Fails the runs whose process has died.")
def killed_runs(context: dg.SensorEvaluationContext, data: Data) -> dg.SkipReason:
    killed = fail_killed_runs(context.instance, data.folder)
    return dg.SkipReason(f"Marked as failed: {', '.join(killed)}." if killed else "No run has died.")


@dg.sensor(
    minimum_interval_seconds=30,
    default_status=_RUNNING,
    description="Posts to the webhook of [alerts] when something fails or is late, and when it is well again.",
)
def alerts(context: dg.SensorEvaluationContext, data: Data) -> dg.SkipReason:
    if not webhook(data.folder):
        return dg.SkipReason("No webhook is set.")
    if refresh_under_way(context.instance):
        return dg.SkipReason("A refresh is under way, and gets one message at its end.")
    return dg.SkipReason("Posted a message." if send_alerts(data.folder) else "No message was posted.")


def _graph_shape(folder: DataFolder) -> object:
    """All of the definitions that depends on what the folder holds."""
    return month_partitions(folder), steps_of(folder), jobs.usable_steps(folder), folder.settings.railway
