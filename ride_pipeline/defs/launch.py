"""Running jobs in this process, for the command line, where no daemon launches them."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import click
import dagster as dg

from ride_pipeline.defs import jobs, tags
from ride_pipeline.defs.inputs import GROUP, first_observations
from ride_pipeline.defs.partitions import TIERS
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.sqlite_files import sqlite_files_held_open
from ride_pipeline.defs.tables import op_name
from ride_pipeline.errors import RideError
from ride_pipeline.network.step import NETWORK_STEP
from ride_pipeline.pipeline.ahead import THREADS, drafting_ahead
from ride_pipeline.pipeline.failures import REFRESH, record_failure
from ride_pipeline.pipeline.plan import Attempts, Scope, is_forced, next_run_and_months, partition_of, unfinished
from ride_pipeline.pipeline.staleness import Task
from ride_pipeline.silver.weather import WEATHER_INDEX
from ride_pipeline.sources.raw import next_sequence
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, By
from ride_pipeline.store.step import Step

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_INTERRUPTS = ("DagsterExecutionInterruptedError", "KeyboardInterrupt")


def materialize(
    instance: dg.DagsterInstance,
    folder: DataFolder,
    asset: dg.AssetsDefinition,
    tier: str | None = None,
    config: Mapping[str, Any] | None = None,
) -> dg.ExecuteInProcessResult:
    """Run one model, study or report, as a job such as `train_xgboost`. What it raises comes through."""
    name = asset.op.name.replace("__", "_").replace("models_", "train_", 1).replace("studies_", "study_", 1)
    inputs = [dg.AssetSpec(key, partitions_def=TIERS) for key in asset.dependency_keys if key.path[0] == GROUP]
    ops = {"ops": {asset.op.name: {"config": dict(config)}}} if config else {}
    return _execute(instance, folder, name, [asset, *inputs], ops, tier, {}, raise_on_error=True)


@dataclass
class Launcher:
    """Downloads and builds, and what came of them. An error stops only what depends on it."""

    instance: dg.DagsterInstance
    folder: DataFolder
    run_tags: dict[str, str] = field(default_factory=dict)
    downloaded: int = 0  # files
    built: int = 0  # partitions of steps, written anew
    checked: int = 0  # partitions of steps that a run found to need no writing
    errors: list[str] = field(default_factory=list)
    attempts: Attempts = field(default_factory=Attempts)

    def build(self, scope: Scope, job_name: str = jobs.BUILD_TABLES) -> None:
        with drafting_ahead(self.folder, "build") as ahead:
            sequence = next_sequence(self.folder)
            while True:
                tasks, months = next_run_and_months(self.folder, scope, self.attempts, THREADS + 1)
                if not tasks:
                    break
                ahead.keep_to(months)
                forced = [task.step for task in tasks if is_forced(task, scope, self.attempts)]
                name = jobs.BUILD_TIER if (is_long := tasks[0].step.by == By.TIER) else job_name
                config = jobs.run_config((task.step for task in tasks), forced=forced)
                errors = len(self.errors)
                with nullcontext() if is_long else sqlite_files_held_open():
                    self._count(tasks, self._run("re" * bool(forced) + name, tasks, config))
                planned_at, sequence = sequence, next_sequence(self.folder)
                if sequence != planned_at:  # a file arrived during the run, so its failures may not hold: plan again
                    self.attempts.failed.difference_update(tasks)
                    del self.errors[errors:]
            self.errors += [] if self.errors else unfinished(self.folder, scope, self.attempts)

    def fetch(self, months: str | None) -> None:
        """Download all sources, and build as far as the network, for whose points the weather is fetched."""
        self._download("fetch", jobs.rail_downloads(self.folder), months)
        self.build(Scope(until=NETWORK_STEP))
        self._download(jobs.FETCH_WEATHER, [WEATHER_INDEX], months)

    def refresh(self) -> None:
        """The runs of a night: those of the schedule and of the sensor `refresh_builds`."""
        self.run_tags[tags.REFRESH] = self._download(jobs.REFRESH, jobs.rail_downloads(self.folder), None)
        self.follow_refresh()

    def follow_refresh(self) -> None:
        self.build(Scope(), jobs.REFRESH_TABLES)  # rail never waits for weather
        self._download(jobs.FETCH_WEATHER, [WEATHER_INDEX], None)
        self.build(Scope(), jobs.REFRESH_TABLES)
        record_failure(self.folder, REFRESH, [])

    def _download(self, name: str, steps: Sequence[Step], months: str | None) -> str:
        before, config = next_sequence(self.folder), jobs.run_config(steps, download=True, months=months)
        result = self._run(name, [Task(step, WHOLE) for step in steps], config)
        self.downloaded += next_sequence(self.folder) - before
        return result.run_id

    def _run(self, name: str, tasks: list[Task], config: dict[str, Any]) -> dg.ExecuteInProcessResult:
        steps = [task.step for task in tasks]
        assets = jobs.table_assets(self.folder, steps)
        result = _execute(self.instance, self.folder, name, assets, config, partition_of(tasks), self.run_tags)
        failures = {event.step_key: event.step_failure_data.error for event in result.get_step_failure_events()}
        ending = None if result.success else result.get_run_failure_event().job_failure_data.error
        if any(error and (error.cause or error).cls_name in _INTERRUPTS for error in [*failures.values(), ending]):
            raise KeyboardInterrupt  # Dagster has caught it, to record the run as failed
        for task in tasks:
            if error := failures.get(op_name(task.step)):
                self.attempts.failed.add(task)
                cause = error.cause or error
                self.errors.append(f"{task}: {_message(cause.cls_name, cause.message)}")
        if not result.success and not failures:
            raise RideError(f"The run {result.run_id} of {name} failed before its steps. `ride ui` shows its log.")
        return result

    def _count(self, tasks: list[Task], result: dg.ExecuteInProcessResult) -> None:
        self.attempts.launched.update(tasks)
        for task in tasks:
            if made := result.asset_materializations_for_node(op_name(task.step)):
                self.attempts.succeeded.add(task)
                self.built += (rebuilt := made[0].metadata["rebuilt"].value is True)
                self.checked += not rebuilt


def _execute(
    instance: dg.DagsterInstance,
    folder: DataFolder,
    name: str,
    assets: Sequence[dg.AssetsDefinition | dg.AssetSpec],
    config: Mapping[str, Any],
    partition: str | None,
    run_tags: Mapping[str, str],
    raise_on_error: bool = False,
) -> dg.ExecuteInProcessResult:
    executed = [asset for asset in assets if isinstance(asset, dg.AssetsDefinition)]
    if partition and executed[0].partitions_def == TIERS:
        instance.add_dynamic_partitions(By.TIER.value, [partition])
    for observation in first_observations(instance, (key for asset in executed for key in asset.dependency_keys)):
        instance.report_runless_asset_event(observation)
    defs = dg.Definitions(
        assets=assets, jobs=[dg.define_asset_job(name, executed)], resources={"data": Data(root=str(folder.root))}
    )
    command = {tags.COMMAND: f"ride {found.info_name}"} if (found := click.get_current_context(silent=True)) else {}
    return defs.resolve_job_def(name).execute_in_process(
        {**config, **_QUIET}, instance, partition, raise_on_error=raise_on_error, tags={**run_tags, **command}
    )


def _message(class_name: str | None, formatted: str) -> str:
    """What a step raised: our own message as it is, and any other with its type."""
    qualified_name, _, message = formatted.strip().partition(": ")
    return message if qualified_name.startswith("ride_pipeline.") else f"{class_name}: {message}".rstrip(": ")
