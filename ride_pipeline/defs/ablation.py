"""The ablation as an asset."""

import dagster as dg
from pydantic import Field

from ride_pipeline.benchmark.ablation import SEEDS, ablate
from ride_pipeline.benchmark.training import parse_seeds
from ride_pipeline.defs.models import WHOLE_TIER, WorkConfig, rounded_table
from ride_pipeline.defs.partitions import TIERS
from ride_pipeline.defs.resources import Data


class AblationConfig(WorkConfig):
    seeds: str = Field(default=SEEDS, description="Like 0-9 or 0,2,5.")


@dg.asset(
    key=["benchmark", "ablation"],
    deps=WHOLE_TIER,
    group_name="benchmark",
    partitions_def=TIERS,
    description="What each family of features is worth to the MLP, in seconds of test error.",
)
def ablation_asset(context: dg.AssetExecutionContext, config: AblationConfig, data: Data) -> dg.MaterializeResult[None]:
    found = ablate(data.folder, context.partition_key, parse_seeds(config.seeds), config.settings, config.scheduler)
    return dg.MaterializeResult(
        metadata={
            "families": rounded_table([row.model_dump() for row in found.rows]),
            "seeds": len(found.seeds),
            "fingerprint": found.fingerprint,
            "caveats": ", ".join(found.caveats) or "none",
        }
    )
