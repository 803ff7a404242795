"""A data folder's table assets, and the jobs that build them. None of these jobs trains a model."""

from collections.abc import Iterable
from typing import Any

import dagster as dg

from ride_pipeline.defs import tags
from ride_pipeline.defs.downloads import DOWNLOADS, downloading_asset
from ride_pipeline.defs.inputs import asset_key, inputs_spec
from ride_pipeline.defs.partitions import TIERS, month_partitions
from ride_pipeline.defs.tables import op_name, table_asset
from ride_pipeline.pipeline.staleness import Staleness
from ride_pipeline.pipeline.steps import steps_of
from ride_pipeline.silver.weather import WEATHER_INDEX
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By, Table
from ride_pipeline.store.step import Step

REFRESH, FETCH_WEATHER, REFRESH_TABLES = "refresh", "fetch_weather", "refresh_tables"
BUILD_TABLES, BUILD_TIER = "build_tables", "build_tier"

_RETRY = {"dagster/max_retries": "2"}  # at once, from the step that failed
# A step that failed would fail again on the same input, so only a run that died is retried.
_RETRY_IF_KILLED = _RETRY | {"dagster/retry_on_asset_or_op_failure": "false"}


def table_assets(folder: DataFolder, steps: Iterable[Step]) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    """The assets of these steps, with the external asset of each one's inputs."""
    partitions: dict[By, dg.PartitionsDefinition] = {By.MONTH: month_partitions(folder), By.TIER: TIERS}
    assets: list[dg.AssetsDefinition | dg.AssetSpec] = []
    for step in steps:
        by = partitions.get(step.by)
        assets += [downloading_asset(folder, step) if step in DOWNLOADS else table_asset(folder, step, by)]
        assets += [inputs_spec(step.name, by)]
    return assets


def rail_downloads(folder: DataFolder) -> list[Step]:
    """The raw steps that come before the network. Weather comes after it, since it is fetched for its points."""
    return [step for step in steps_of(folder) if step.tables[0].layer == "raw" and step != WEATHER_INDEX]


def run_config(
    steps: Iterable[Step], *, download: bool = False, months: str | None = None, forced: Iterable[Step] = ()
) -> dict[str, Any]:
    config = {
        step: {"download": download} | ({"months": months} if months else {}) for step in steps if step in DOWNLOADS
    }
    ops: dict[Step, dict[str, Any]] = config | {step: config.get(step, {}) | {"force": True} for step in forced}
    return {"ops": {op_name(step): {"config": settings} for step, settings in ops.items()}}


def asset_keys(steps: Iterable[Step]) -> list[dg.AssetKey]:
    return [asset_key(table) for step in steps for table in step.tables]


def table_jobs(folder: DataFolder, after_refresh: set[dg.HookDefinition]) -> dict[str, Any]:
    """The jobs by name."""
    tables = [step for step in steps_of(folder) if step.by != By.TIER]
    gold = [step for step in steps_of(folder) if step.by == By.TIER]
    usable = usable_steps(folder)
    jobs = [
        _job(BUILD_TABLES, usable, "Build bronze and silver for the chosen months. It neither downloads nor trains."),
        _job("rebuild_tables", usable, "Like build_tables, but also what is up to date.", forced=usable),
        _job(BUILD_TIER, gold, "Build a tier's gold from silver. It trains nothing."),
        _job("rebuild_tier", gold, "Like build_tier, but also if it is up to date.", forced=gold),
        _job(
            REFRESH,
            rail_downloads(folder),
            "Download the trains and the network. The sensor refresh_builds then launches the builds and the weather.",
            run_tags=_RETRY | {tags.STARTS_REFRESH: "true"},
            hooks=after_refresh,
            download=True,
        ),
        _job(REFRESH_TABLES, tables, "The builds that follow a refresh, each for what is outdated in one month."),
        _job(FETCH_WEATHER, [WEATHER_INDEX], "Download the weather that is missing.", run_tags=_RETRY, download=True),
    ]
    return {job.name: job for job in jobs}


def usable_steps(folder: DataFolder) -> list[Step]:
    """The steps up to silver, less those without input that would make Dagster skip one that has some.

    The authors' release, for one, gives silver without any bronze.
    """
    staleness, needed = Staleness(folder), set[Table]()
    steps = [step for step in steps_of(folder) if step.by != By.TIER]
    for step in reversed(steps):
        if staleness.wanted(step) or needed.intersection(step.tables):
            needed.update(step.upstream)
    return [step for step in steps if staleness.wanted(step) or needed.isdisjoint(step.tables)]


def _job(
    name: str,
    steps: list[Step],
    description: str,
    run_tags: dict[str, str] = _RETRY_IF_KILLED,
    hooks: set[dg.HookDefinition] | None = None,
    **how: Any,
) -> Any:
    quiet = {"loggers": {"console": {"config": {"log_level": "WARNING"}}}}  # the UI shows every event all the same
    return dg.define_asset_job(
        name,
        asset_keys(steps),
        run_config(steps, **how) | quiet,
        description=description,
        tags=run_tags,  # a launch through GraphQL would ignore run_tags
        hooks=hooks,
    )
