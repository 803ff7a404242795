"""Each study as an asset."""

import dagster as dg

from ride_pipeline.benchmark.provenance import source_digest
from ride_pipeline.defs.inputs import named_key
from ride_pipeline.defs.models import WHOLE_TIER, WorkConfig, rounded_table
from ride_pipeline.defs.partitions import TIERS
from ride_pipeline.defs.resources import Data
from ride_pipeline.studies.registry import STUDIES
from ride_pipeline.studies.results import run_study


def _asset(name: str) -> dg.AssetsDefinition:
    @dg.asset(
        key=named_key("studies", name),
        deps=WHOLE_TIER,
        group_name="studies",
        partitions_def=TIERS,
        description=STUDIES[name].description,
        code_version=source_digest(STUDIES[name].location),
    )
    def asset(context: dg.AssetExecutionContext, config: WorkConfig, data: Data) -> dg.MaterializeResult[None]:
        result = run_study(data.folder, name, context.partition_key, config.settings, config.scheduler)
        return dg.MaterializeResult(
            data_version=dg.DataVersion(result.id),
            metadata={title: rounded_table(table.to_dict("records")) for title, table in result.findings.tables.items()}
            | {
                "notes": "\n".join(result.notes + result.caveats),
                "fingerprint": result.fingerprint,
                "settings": dg.MetadataValue.json(result.settings),
                "path": dg.MetadataValue.path(result.directory),
            },
        )

    return asset


STUDY_ASSETS = {name: _asset(name) for name in STUDIES}
