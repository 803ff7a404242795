"""The raw assets: each downloads what is missing, and then indexes what is there."""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import dagster as dg
from pydantic import Field

from ride_pipeline.defs.inputs import asset_key
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.tables import BuildConfig, asset_arguments, build, has_input, no_input, outcome_results, skipped
from ride_pipeline.errors import RideError, describe_error, raise_if_interrupt
from ride_pipeline.pipeline.failures import download_of, record_failure, recorded_failures
from ride_pipeline.pipeline.freshness import Freshness, downloads_by_default, freshness, keep_current
from ride_pipeline.pipeline.staleness import Task
from ride_pipeline.silver.weather import WEATHER_INDEX
from ride_pipeline.sources.http.client import refuse_made_up
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.infrabel.bronze import NETWORK_INDEX, PUNCTUALITY_INDEX
from ride_pipeline.sources.infrabel.calendar import parse_months
from ride_pipeline.sources.infrabel.download_exports import fetch_network, fetch_yesterday
from ride_pipeline.sources.infrabel.download_monthly import fetch_months
from ride_pipeline.sources.open_meteo.download import fetch_weather
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.network import OP_NODES

FRESHNESS, DOWNLOAD = "freshness", "download"

log = logging.getLogger(__name__)


class DownloadConfig(BuildConfig):
    download: bool | None = Field(
        default=None, description="By default, yes, unless the folder has ingested data and was never refreshed."
    )
    months: str | None = Field(default=None, description="Like 2025-01..2025-03. By default, all that is missing.")


@dataclass(frozen=True)
class Download:
    fetch: Callable[[DataFolder, Report, list[str] | None], None]
    can_be_late: tuple[str, ...] = ()  # as `freshness` names them
    after: tuple[Table, ...] = ()


def _fetch_punctuality(folder: DataFolder, report: Report, months: list[str] | None) -> None:
    fetch_yesterday(folder, report)  # first, since it will not be there tomorrow
    fetch_months(folder, report, months)


DOWNLOADS = {
    NETWORK_INDEX: Download(lambda folder, report, _: fetch_network(folder, report)),
    PUNCTUALITY_INDEX: Download(_fetch_punctuality, can_be_late=("daily", "monthly")),
    WEATHER_INDEX: Download(fetch_weather, can_be_late=("weather",), after=(OP_NODES,)),
}


def downloading_asset(defined_for: DataFolder, step: Step) -> dg.AssetsDefinition:
    source, key, task = DOWNLOADS[step], asset_key(step.tables[0]), Task(step, WHOLE)
    arguments = asset_arguments(defined_for, step, None, source.after)
    arguments["check_specs"].append(dg.AssetCheckSpec(DOWNLOAD, asset=key, description="No download is failing."))
    if source.can_be_late:
        due = dg.AssetCheckSpec(FRESHNESS, asset=key, description="Nothing that is due is missing.")
        arguments["check_specs"].append(due)

    @dg.multi_asset(**arguments)
    def asset(context: dg.AssetExecutionContext, config: DownloadConfig, data: Data):  # type: ignore[no-untyped-def]
        folder, report = data.folder, Report()
        if downloads_by_default(folder) if config.download is None else config.download:
            report = _download(context, folder, step, config)
        failures = report.failures
        if not has_input(folder, task) and not failures:
            # A source that has said why it gave nothing, such as a spent quota, has not failed.
            yield from (
                skipped(context, "Nothing has arrived yet.") if report.warnings else no_input(context, folder, task)
            )
            return
        try:
            if has_input(folder, task):
                # What did arrive is indexed, but the asset must not show as up to date.
                yield from outcome_results(context, folder, task, build(folder, task, config), materialize=not failures)
        except RideError as error:
            failures.append(str(error))
        yield from _source_checks(folder, step)
        if failures:
            raise RideError("\n".join(failures))

    return asset


def freshness_verdict(step: Step, found: list[Freshness]) -> tuple[bool, str]:
    """Whether nothing that the raw table downloads is late, and a description."""
    its = [one for one in found if one.source in DOWNLOADS[step].can_be_late]
    return not any(one.late for one in its), " ".join(map(str, its))


def _download(context: dg.AssetExecutionContext, folder: DataFolder, step: Step, config: DownloadConfig) -> Report:
    """Download, and record how it went."""
    refuse_made_up(folder)
    months, report = None if config.months is None else parse_months(config.months), Report()
    if config.download and months is None:
        keep_current(folder)
    try:
        DOWNLOADS[step].fetch(folder, report, months)
    except Exception as error:
        raise_if_interrupt(error)
        context.log.exception("The download crashed.")
        report.failures.append(describe_error(error))
    for level, lines in ((logging.INFO, report.fetched), (logging.WARNING, report.warnings)):
        for line in lines:
            context.log.log(level, line)
            log.log(level, line)
    earlier = recorded_failures(folder).get(subject := download_of(step.name))
    untried = [cause for cause in earlier.causes if _is_of_another_month(cause, months)] if earlier else []
    record_failure(folder, subject, untried + report.failures)
    return report


def _is_of_another_month(cause: str, months: list[str] | None) -> bool:
    month = re.match(r"Month (\d{4}-\d{2}):", cause)
    return bool(months and month and month[1] not in months)


def _source_checks(folder: DataFolder, step: Step) -> Iterator[dg.AssetCheckResult]:
    key, failure = asset_key(step.tables[0]), recorded_failures(folder).get(download_of(step.name))
    causes = {"cause": dg.MetadataValue.text(str(failure))} if failure else {}
    yield dg.AssetCheckResult(asset_key=key, check_name=DOWNLOAD, passed=not failure, metadata=causes)
    if DOWNLOADS[step].can_be_late:
        passed, text = freshness_verdict(step, freshness(folder))
        yield dg.AssetCheckResult(
            asset_key=key, check_name=FRESHNESS, passed=passed, severity=dg.AssetCheckSeverity.WARN, description=text
        )
