"""The report as an asset. It has no partitions, since there is a report even where there is no tier."""

import dagster as dg
from pydantic import Field

from ride_pipeline.defs.ablation import ablation_asset
from ride_pipeline.defs.inputs import asset_key
from ride_pipeline.defs.models import leaderboard_asset
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.studies import STUDY_ASSETS
from ride_pipeline.errors import RideError
from ride_pipeline.report.paths import report_path
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.tables import gold, silver, trips


class ReportConfig(dg.Config):
    tier: str | None = Field(default=None, description="By default, a page for each built tier, or one of the data.")
    out: str | None = Field(default=None, description="The file to write. By default, one in the data folder.")


@dg.asset(
    key=["report", "page"],
    deps=[
        asset_key(silver.EVENTS),
        asset_key(trips.TRIPS),
        asset_key(trips.STOP_VISITS),
        asset_key(trips.LINK_DAYS),
        asset_key(silver.CLEANING_COUNTS),
        leaderboard_asset,
        ablation_asset,
        *STUDY_ASSETS.values(),
    ],
    group_name="report",
    kinds={"plotly"},
    description="One self-contained HTML page: the data, its worst day, the benchmark, the studies and the checks.",
)
def report_asset(config: ReportConfig, data: Data) -> dg.MaterializeResult[None]:
    from ride_pipeline.report.page import write_report  # no other run needs Plotly

    if not raw_files(folder := data.folder):
        raise RideError("The report has no input: the folder has no data. Run `ride ingest PATH` or `ride fetch`.")
    tiers: list[str | None] = [config.tier] if config.tier else [*folder.partitions(gold.TIERS)] or [None]
    if config.out and len(tiers) > 1:
        raise RideError("Several tiers are built, so `out` needs a `tier`.")
    paths = {tier: report_path(folder, tier, config.out) for tier in tiers}
    for tier, path in paths.items():
        write_report(folder, tier, path)
    return dg.MaterializeResult(
        metadata={f"page of {tier or 'the data'}": dg.MetadataValue.path(path) for tier, path in paths.items()}
        | {"bytes": sum(path.stat().st_size for path in paths.values())}
    )
