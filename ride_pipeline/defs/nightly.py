"""The nightly refresh: its schedule, the builds that follow it, and trying again later in the day."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

import dagster as dg

from ride_pipeline.defs import jobs, tags
from ride_pipeline.defs.launch import Launcher
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.tables import op_name
from ride_pipeline.pipeline.alerts import send_alerts
from ride_pipeline.pipeline.failures import REFRESH, record_failure
from ride_pipeline.pipeline.freshness import left_to_fetch
from ride_pipeline.pipeline.plan import Attempts, Scope, next_run, outdated, partition_of
from ride_pipeline.pipeline.staleness import Task
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, By

MAX_LATER_REFRESHES = 4  # in a day
REFRESH_AGAIN_AFTER = timedelta(minutes=61)  # an hour's weather quota is free again
ALERTS_WAIT_AT_MOST = timedelta(hours=2)  # for a refresh to end, which one that hangs never does
_RETRY_STARTS_WITHIN = timedelta(minutes=5)


def nightly_automation(folder: DataFolder, named: dict[str, Any]) -> tuple[dg.ScheduleDefinition, list[Any]]:
    """The schedule and its sensors, for the jobs of `table_jobs`."""
    schedule = dg.schedule(
        job=named[jobs.REFRESH],
        cron_schedule="30 7 * * *",  # Infrabel's daily file is there by 05:00 UTC, which is 07:00 in summer
        execution_timezone=folder.settings.railway.timezone,
        description="Refreshes once yesterday's file has appeared.",
    )(nightly_refresh)
    builds = dg.sensor(
        jobs=[named[jobs.REFRESH_TABLES], named[jobs.FETCH_WEATHER]],
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="After a run of refresh, builds what is outdated and fetches the weather, one run at a time.",
    )(refresh_builds)
    again = dg.sensor(
        job=named[jobs.REFRESH],
        minimum_interval_seconds=600,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="On a day when the schedule has fired, refreshes again if there is still something to fetch.",
    )(refresh_retry)
    return schedule, [builds, again]


def nightly_refresh(data: Data) -> dg.RunRequest | dg.SkipReason:
    if data.folder.settings.made_up:
        return dg.SkipReason("This folder holds made-up data.")
    return dg.RunRequest(tags={tags.NIGHT: f"{datetime.now(data.folder.settings.railway.zone):%F}"})


def refresh_builds(context: dg.SensorEvaluationContext, data: Data) -> dg.RunRequest | dg.SkipReason:
    """The cursor is the id of the last refresh that has been followed to its end."""
    instance, folder = context.instance, data.folder
    if not (refresh := _latest_refresh(instance)) or refresh.dagster_run.run_id == context.cursor:
        return dg.SkipReason("No refresh is under way.")
    first, later = refresh.dagster_run, _runs_after(instance, refresh)
    if any(map(_is_under_way, [refresh, *later])):
        return dg.SkipReason("A run of the refresh is under way.")
    runs = [first, *(record.dagster_run for record in later)]
    if not any(run.status == dg.DagsterRunStatus.CANCELED for run in runs) and not folder.settings.made_up:
        chain = {tags.REFRESH: first.run_id} | {key: first.tags[key] for key in [tags.NIGHT] if key in first.tags}
        request: dict[str, Any] = {"run_key": f"{first.run_id}-{len(runs)}", "tags": chain}
        scope = Scope(months=_launchable_months(context))
        if tasks := next_run(folder, scope, _attempts(instance, runs)):
            steps = [task.step for task in tasks]
            return dg.RunRequest(
                job_name=jobs.REFRESH_TABLES,
                asset_selection=jobs.asset_keys(steps),
                partition_key=partition_of(tasks),
                **request,
            )
        if not any(run.job_name == jobs.FETCH_WEATHER for run in runs):  # last, so that rail never waits for weather
            return dg.RunRequest(job_name=jobs.FETCH_WEATHER, **request)
        if first.is_success and not outdated(folder, scope):
            record_failure(folder, REFRESH, [])
    context.update_cursor(first.run_id)
    send_alerts(folder)
    return dg.SkipReason("The refresh has ended.")


def refresh_retry(context: dg.SensorEvaluationContext, data: Data) -> dg.RunRequest | dg.SkipReason:
    """Dagster has retried a failed run at once. This is for a source that is down, behind or out of quota for hours."""
    now = datetime.now(data.folder.settings.railway.zone)
    midnight = datetime.combine(now.date(), time(), now.tzinfo).astimezone(UTC)
    records = context.instance.get_run_records(dg.RunsFilter(job_name=jobs.REFRESH, created_after=midnight))
    if not any("dagster/schedule_name" in record.dagster_run.tags for record in records):
        return dg.SkipReason("The schedule has not fired today.")
    latest = [records[0], *_runs_after(context.instance, records[0])]
    if any(map(_is_under_way, [*records, *latest])):
        return dg.SkipReason("A refresh is under way.")
    refreshes = sum(record.dagster_run.parent_run_id is None for record in records)
    if refreshes > MAX_LATER_REFRESHES or now - max(record.update_timestamp for record in latest) < REFRESH_AGAIN_AFTER:
        return dg.SkipReason("It is too soon for another refresh.")
    if not (cause := left_to_fetch(data.folder, now)):
        return dg.SkipReason("Today's refresh left nothing undone.")
    return dg.RunRequest(run_key=f"{now:%F}-{refreshes}", tags={"cause": cause, tags.NIGHT: f"{now:%F}"})


def refresh_under_way(instance: dg.DagsterInstance) -> bool:
    """Whether a recent refresh has a run going, or has just had one and may get another."""
    recent = dg.RunsFilter(job_name=jobs.REFRESH, created_after=datetime.now(UTC) - ALERTS_WAIT_AT_MOST)
    if not (found := instance.get_run_records(recent, limit=1)):
        return False
    records = [*found, *_runs_after(instance, found[0])]
    idle = datetime.now(UTC) - max(record.update_timestamp for record in records)
    return any(map(_is_under_way, records)) or idle < timedelta(minutes=1)


def _build_without_daemon(context: dg.HookContext) -> None:
    """No sensor follows `dagster job execute -j refresh`, so there the job's last step launches the builds."""
    run, folder = context.instance.get_run_by_id(context.run_id), context.resources.data.folder
    ended = [stats for stats in context.instance.get_run_step_stats(context.run_id) if stats.end_time]
    if run and run.remote_job_origin is None and len(ended) == len(jobs.rail_downloads(folder)):
        launcher = Launcher(context.instance, folder, {tags.REFRESH: run.run_id})
        launcher.follow_refresh()
        send_alerts(folder)
        for error in launcher.errors:
            context.log.error(error)


WITHOUT_DAEMON = {
    hook(name=name, required_resource_keys={"data"})(_build_without_daemon)
    for hook, name in ((dg.success_hook, "build_without_daemon"), (dg.failure_hook, "build_despite_failure"))
}


def _latest_refresh(instance: dg.DagsterInstance) -> dg.RunRecord | None:
    """The latest that the daemon or the UI launched. A process that runs one itself also builds after it."""
    records = instance.get_run_records(dg.RunsFilter(tags={tags.STARTS_REFRESH: "true"}), limit=10)
    return next((record for record in records if record.dagster_run.remote_job_origin), None)


def _runs_after(instance: dg.DagsterInstance, refresh: dg.RunRecord) -> list[dg.RunRecord]:
    return list(instance.get_run_records(dg.RunsFilter(tags={tags.REFRESH: refresh.dagster_run.run_id})))


def _is_under_way(record: dg.RunRecord) -> bool:
    """Whether the run is going, or has failed and is about to be retried by Dagster."""
    run = record.dagster_run
    awaits_retry = run.tags.get("dagster/will_retry") == "true" and "dagster/auto_retry_run_id" not in run.tags
    return not run.is_finished or (awaits_retry and datetime.now(UTC) - record.update_timestamp < _RETRY_STARTS_WITHIN)


def _attempts(instance: dg.DagsterInstance, runs: list[dg.DagsterRun]) -> Attempts:
    attempts = Attempts()
    for run in runs:
        if run.job_name == jobs.REFRESH_TABLES:
            failures = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
            steps = [step for step in STEPS if (run.asset_selection or set()) & set(jobs.asset_keys([step]))]
            tasks = [Task(step, WHOLE if step.by == By.NOTHING else run.tags[tags.PARTITION]) for step in steps]
            attempts.launched.update(tasks)
            attempts.failed.update(task for task in tasks if op_name(task.step) in {e.step_key for e in failures})
    return attempts


def _launchable_months(context: dg.SensorEvaluationContext) -> list[str]:
    """The months of the definitions as they are loaded. An earlier month joins when they are loaded again."""
    assert context.repository_def is not None
    months = context.repository_def.get_job(jobs.REFRESH_TABLES).partitions_def
    return list(months.get_partition_keys()) if months else []
