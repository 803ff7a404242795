"""The raw assets as the UI has them: each downloads what is missing before it indexes what is there."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import dagster as dg
from pydantic import Field

from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.tables import TABLE_ASSETS, asset_key, step_results
from ride_pipeline.errors import RideError
from ride_pipeline.pipeline.freshness import Freshness, downloads_by_default, freshness
from ride_pipeline.silver.weather import WEATHER_INDEX
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.index import NETWORK_INDEX, PUNCTUALITY_INDEX
from ride_pipeline.sources.infrabel.calendar import parse_months
from ride_pipeline.sources.infrabel.download_exports import fetch_network, fetch_yesterday
from ride_pipeline.sources.infrabel.download_monthly import fetch_months
from ride_pipeline.sources.open_meteo.download import fetch_weather
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.network import OP_NODES

CHECK = "freshness"
_WARN = dg.AssetCheckSeverity.WARN

log = logging.getLogger(__name__)


class DownloadConfig(dg.Config):
    download: bool | None = Field(
        default=None, description="By default, yes, unless the folder has ingested data and was never refreshed."
    )
    months: str | None = Field(default=None, description="Like 2025-01..2025-03. By default, all that is missing.")


@dataclass(frozen=True)
class _Source:
    fetch: Callable[[DataFolder, Report, list[str] | None], None]
    can_be_late: tuple[str, ...] = ()  # as `freshness` names them
    after: tuple[Table, ...] = ()


def _fetch_punctuality(folder: DataFolder, report: Report, months: list[str] | None) -> None:
    fetch_yesterday(folder, report)  # first, since it will not be there tomorrow
    fetch_months(folder, report, months)


_SOURCES = {
    NETWORK_INDEX: _Source(lambda folder, report, _: fetch_network(folder, report)),
    PUNCTUALITY_INDEX: _Source(_fetch_punctuality, can_be_late=("daily", "monthly")),
    WEATHER_INDEX: _Source(fetch_weather, can_be_late=("weather",), after=(OP_NODES,)),
}


def _asset(step: Step, source: _Source) -> dg.AssetsDefinition:
    indexing = TABLE_ASSETS[step]
    (spec,) = indexing.specs
    check = dg.AssetCheckSpec(CHECK, asset=spec.key, description="Nothing that is due is missing.")

    @dg.multi_asset(
        name=indexing.op.name,
        specs=[spec.merge_attributes(deps=[asset_key(table) for table in source.after])],
        check_specs=[*indexing.check_specs, *([check] if source.can_be_late else [])],
    )
    def asset(context: dg.AssetExecutionContext, config: DownloadConfig, data: Data):  # type: ignore[no-untyped-def]
        folder, report = data.folder, Report()
        if downloads_by_default(folder) if config.download is None else config.download:
            source.fetch(folder, report, None if config.months is None else parse_months(config.months))
        for level, lines in ((logging.INFO, report.fetched), (logging.WARNING, report.warnings)):
            for line in lines:
                context.log.log(level, line)
                log.log(level, line)
        try:
            yield from step_results(context, folder, step)
        except RideError as error:
            report.failures.append(str(error))
        if check.key in context.selected_asset_check_keys:
            passed, said = _verdict(source, freshness(folder))
            yield dg.AssetCheckResult(
                asset_key=spec.key, check_name=CHECK, passed=passed, severity=_WARN, description=said
            )
        if report.failures:
            raise RideError("\n".join(report.failures))

    return asset


def _verdict(source: _Source, found: list[Freshness]) -> tuple[bool, str]:
    its = [one for one in found if one.source in source.can_be_late]
    return not any(one.late for one in its), " ".join(map(str, its))


DOWNLOADING_ASSETS = {step: _asset(step, source) for step, source in _SOURCES.items()}


@dg.sensor(
    minimum_interval_seconds=600,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Updates the raw assets' freshness checks, so that data shows as late even when nothing runs.",
)
def freshness_watch(context: dg.SensorEvaluationContext, data: Data) -> dg.SensorResult:
    found = freshness(data.folder)
    late = ",".join(one.source for one in found if one.late)
    if late == (context.cursor or "").removeprefix("late:"):
        return dg.SensorResult(skip_reason=f"Still late: {late}." if late else "Nothing is late.")
    verdicts = {step: _verdict(source, found) for step, source in _SOURCES.items() if source.can_be_late}
    events = [
        dg.AssetCheckEvaluation(asset_key(step.tables[0]), CHECK, passed, severity=_WARN, description=said)
        for step, (passed, said) in verdicts.items()
    ]
    return dg.SensorResult(asset_events=events, cursor=f"late:{late}")
