"""Fetching, the nightly refresh, and its schedule."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from typing import cast

import dagster as dg

from ride_pipeline.defs.build import build
from ride_pipeline.defs.downloads import DOWNLOADING_ASSETS
from ride_pipeline.defs.instance import QUIET, materialize
from ride_pipeline.defs.resources import Data
from ride_pipeline.errors import RideError
from ride_pipeline.network.step import NETWORK_STEP
from ride_pipeline.pipeline.freshness import keep_current, left_to_fetch
from ride_pipeline.runtime.clock import BRUSSELS
from ride_pipeline.silver.weather import WEATHER_INDEX
from ride_pipeline.sources.http.client import refuse_made_up
from ride_pipeline.sources.index import NETWORK_INDEX, PUNCTUALITY_INDEX
from ride_pipeline.sources.raw import next_sequence
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.step import Step

MOST_RETRIES = 4  # in a day
RETRY_AFTER = timedelta(minutes=61)  # an hour's weather quota is free again


@dataclass
class Night:
    downloaded: int = 0
    built: int = 0
    errors: list[str] = field(default_factory=list)


def fetch(
    instance: dg.DagsterInstance, folder: DataFolder, months: str | None = None, *, and_build: bool = False
) -> Night:
    """Download all sources, each in a run of its own. A failure stops nothing that can do without it."""
    refuse_made_up(folder)
    if months is None:
        keep_current(folder)
    night = Night()

    def download(step: Step) -> int:
        before = next_sequence(folder)
        try:
            materialize(instance, folder, DOWNLOADING_ASSETS[step], config={"download": True, "months": months})
        except RideError as error:
            night.errors.append(str(error))
        return next_sequence(folder) - before

    def build_until(last: Step | None) -> None:
        result = build(instance, folder, until=last)
        night.built += len(result.built)
        night.errors += [error for error in result.errors if error not in night.errors]

    night.downloaded = download(NETWORK_INDEX) + download(PUNCTUALITY_INDEX)
    build_until(None if and_build else NETWORK_STEP)  # weather needs the points, and rail never waits for weather
    night.downloaded += (weather := download(WEATHER_INDEX))
    if and_build and weather:
        build_until(None)
    return night


@dg.op(
    out=dg.Out(dg.Nothing), description="Each download and each partition is a run of its own, shown under its asset."
)
def fetch_and_build(context: dg.OpExecutionContext, data: Data) -> None:
    night = fetch(context.instance, data.folder, and_build=True)
    context.add_output_metadata({"files downloaded": night.downloaded, "partitions built": night.built})
    if night.errors:
        raise RideError("\n".join(night.errors))


@dg.job(
    description="Fetch what is missing, and bring bronze and silver up to date. No tier is touched.",
    executor_def=dg.in_process_executor,
)
def refresh() -> None:
    fetch_and_build()


def run_refresh(instance: dg.DagsterInstance, folder: DataFolder) -> Night:
    """The job, in this process. What it raises comes through."""
    result = refresh.execute_in_process(QUIET, instance, resources={"data": Data(root=str(folder.root))})
    said = next(event for event in result.all_events if event.is_successful_output).step_output_data.metadata
    return Night(cast(int, said["files downloaded"].value), cast(int, said["partitions built"].value))


@dg.schedule(
    job=refresh,
    cron_schedule="30 7 * * *",  # Infrabel's daily file is there by 05:00 UTC, which is 07:00 in summer
    execution_timezone=BRUSSELS.key,
    description="Refreshes once yesterday's file has appeared.",
)
def nightly_refresh(data: Data) -> dg.RunRequest | dg.SkipReason:
    return dg.SkipReason("This folder holds made-up data.") if data.folder.settings.made_up else dg.RunRequest()


@dg.sensor(
    job=refresh,
    minimum_interval_seconds=600,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="On a day when the schedule has fired, refreshes again if that left something undone.",
)
def refresh_retry(context: dg.SensorEvaluationContext, data: Data) -> dg.RunRequest | dg.SkipReason:
    now = datetime.now(BRUSSELS)
    midnight = datetime.combine(now.date(), time(), BRUSSELS).astimezone(UTC)
    runs = context.instance.get_run_records(dg.RunsFilter(job_name=refresh.name, created_after=midnight))
    if not any("dagster/schedule_name" in run.dagster_run.tags for run in runs):
        return dg.SkipReason("The schedule has not fired today.")
    if len(runs) > MOST_RETRIES or now - max(run.update_timestamp for run in runs) < RETRY_AFTER:
        return dg.SkipReason("It is too soon for another refresh.")
    cause = left_to_fetch(data.folder, now) if runs[0].dagster_run.is_success else "the last one did not succeed"
    if not cause:
        return dg.SkipReason("Today's refresh left nothing undone.")
    return dg.RunRequest(run_key=f"{now.date()}-{len(runs)}", tags={"cause": cause})
