"""Everything that Dagster loads. The data folder is `RIDE_DATA`, or else `./data`."""

import dagster as dg

from ride_pipeline.defs.ablation import ablation_asset
from ride_pipeline.defs.downloads import DOWNLOADING_ASSETS, freshness_watch
from ride_pipeline.defs.models import MODEL_ASSETS, leaderboard_asset
from ride_pipeline.defs.partitions import months_and_tiers
from ride_pipeline.defs.refresh import nightly_refresh, refresh, refresh_retry
from ride_pipeline.defs.report import report_asset
from ride_pipeline.defs.resources import Data
from ride_pipeline.defs.studies import STUDY_ASSETS
from ride_pipeline.defs.tables import TABLE_ASSETS
from ride_pipeline.store.folder import DataFolder

defs = dg.Definitions(
    assets=[
        *(TABLE_ASSETS | DOWNLOADING_ASSETS).values(),
        *MODEL_ASSETS.values(),
        leaderboard_asset,
        ablation_asset,
        *STUDY_ASSETS.values(),
        report_asset,
    ],
    jobs=[refresh],
    schedules=[nightly_refresh],
    sensors=[freshness_watch, refresh_retry, months_and_tiers],
    resources={"data": Data(root=str(DataFolder().root))},
    executor=dg.in_process_executor,  # a subprocess costs seconds for each step
)
