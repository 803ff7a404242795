"""Each model as an asset with a check on its predictions, and the leaderboard after them."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
from pydantic import Field

from ride_pipeline.benchmark.leaderboard import Standing, leaderboard, standing
from ride_pipeline.benchmark.lookup import find_model
from ride_pipeline.benchmark.predictions import expectations
from ride_pipeline.benchmark.provenance import source_digest
from ride_pipeline.benchmark.runs import Run
from ride_pipeline.benchmark.training import RefusedPredictionsError, parse_seeds, train
from ride_pipeline.defs.checks import check_results, check_specs
from ride_pipeline.defs.inputs import asset_key, inputs_key, inputs_spec, named_key
from ride_pipeline.defs.metadata import as_curves, as_table
from ride_pipeline.defs.partitions import TIERS
from ride_pipeline.defs.progress import progress_logged
from ride_pipeline.defs.resources import Data
from ride_pipeline.errors import RideError
from ride_pipeline.models.registry import registered_models
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables import gold

# A saved model pins all four datasets' statistics, so each waits for the whole tier.
WHOLE_TIER = [asset_key(t) for t in (gold.EVAL_TABLE, gold.TABULAR, gold.SEQUENTIAL, gold.GRAPH, gold.GRAPH_EVENT)]

_LEAK_CHECK, _NO_LEAKS = "no_leaks", "No forecast moves when only the future of the data changes."


class WorkConfig(dg.Config):
    settings: dict[str, Any] = Field(default={}, description="Changes to the tier's defaults, as with --set.")
    scheduler: str | None = Field(default=None, description="The address of a Dask scheduler to do the work.")


class SeedsConfig(WorkConfig):
    seeds: str = Field(default="0", description="Like 0-9 or 0,2,5.")


def rounded_table(rows: Sequence[Mapping[str, Any]]) -> dg.MetadataValue[Any]:
    return as_table([{key: round(v, 3) if isinstance(v, float) else v for key, v in row.items()} for row in rows])


def model_asset(model: str, description: str = "A model of one's own.") -> dg.AssetsDefinition:
    """`model` is a registered name, or `file.py:Class`."""
    key = named_key("models", (source := find_model(model)).name)

    @dg.multi_asset(
        name="_".join(key.path),
        specs=[
            dg.AssetSpec(
                key,
                deps=[*WHOLE_TIER, inputs_key(f"models.{source.name}")],
                description=description,
                group_name="models",
                partitions_def=TIERS,
                code_version=source_digest(source.location),
            )
        ],
        check_specs=[
            *check_specs(key, expectations(), TIERS),
            dg.AssetCheckSpec(_LEAK_CHECK, asset=key, description=_NO_LEAKS, partitions_def=TIERS),
        ],
    )
    def asset(context: dg.AssetExecutionContext, config: SeedsConfig, data: Data):  # type: ignore[no-untyped-def]
        seeds = parse_seeds(config.seeds)
        try:
            with progress_logged(context):
                runs = train(data.folder, model, context.partition_key, seeds, config.settings, config.scheduler)
        except RefusedPredictionsError as error:
            yield from check_results(context, key, error.verdicts)
            raise
        version = dg.DataVersion(",".join(run.id for run in runs))
        yield dg.MaterializeResult(asset_key=key, data_version=version, metadata=_at_a_glance(data.folder, runs))
        yield from check_results(context, key, [verdict for run in runs for verdict in run.verdicts])
        leaks = dict.fromkeys(run.leak_check.summary for run in runs if run.leak_check and run.leak_check.leaks)
        if dg.AssetCheckKey(key, _LEAK_CHECK) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(
                passed=not leaks, asset_key=key, check_name=_LEAK_CHECK, description="\n".join(leaks) or None
            )

    return asset


def _at_a_glance(folder: DataFolder, runs: Sequence[Run]) -> dict[str, Any]:
    found, curve = standing(folder, runs), runs[0].curve
    bins = {"by horizon, in minutes": found.by_horizon, "by change of delay, in minutes": found.by_delay_change}
    return (
        {name: value for name, value in _figures(found).items() if value not in (None, "")}
        | {
            "targets": found.targets,
            "fingerprint": found.fingerprint,
            "settings": dg.MetadataValue.json(found.settings),
        }
        | {title: rounded_table([{"bin": b} | e.model_dump() for b, e in of.items()]) for title, of in bins.items()}
        | ({"learning curve": as_curves(curve)} if curve else {})
        | {"runs": " ".join(found.runs), "path": dg.MetadataValue.path(runs[0].directory)}
    )


def _figures(found: Standing) -> dict[str, Any]:
    low, high = found.mae_interval or (None, None)
    figures = {
        "mae": found.mae,
        "mae_low": low,
        "mae_high": high,
        "mae_std": found.mae_std,
        "rmse": found.rmse,
        "mae_under_way": found.under_way.mae,
        "interval_coverage": found.interval.coverage if found.interval else None,
        "fallback_share": found.fallback_share,
        "cpu_seconds": found.cpu_seconds,
    }
    return {name: None if value is None else round(value, 3) for name, value in figures.items()} | {
        "seeds": len(found.seeds),
        "inputs": found.inputs,
        "leak check": found.leak_check,
        "caveats": ", ".join(found.caveats + ["stale"] * found.stale),
    }


def model_assets() -> list[dg.AssetsDefinition | dg.AssetSpec]:
    """Each registered model, with the external asset of its inputs."""
    return [
        asset
        for name, entry in registered_models().items()
        for asset in (model_asset(name, entry.description), inputs_spec(f"models.{name}", TIERS))
    ]


@dg.asset(
    key=["benchmark", "leaderboard"],
    deps=[named_key("models", name) for name in registered_models()],
    group_name="benchmark",
    partitions_def=TIERS,
    description="The trained models side by side, with their errors on the test split in seconds.",
)
def leaderboard_asset(context: dg.AssetExecutionContext, data: Data) -> dg.MaterializeResult[None]:
    if not (standings := leaderboard(data.folder, tier := context.partition_key)):
        raise RideError(
            f"No model has been trained on {tier}. Materialize one, or run `ride train MODEL --tier {tier}`."
        )
    rows = [{"rank": found.place_among(standings), "model": found.label} | _figures(found) for found in standings]
    best = {"best model": rows[0]["model"], "best mae": rows[0]["mae"], "tied with": ", ".join(standings[0].tied_with)}
    best = {} if standings[0].leaks else {name: value for name, value in best.items() if value != ""}
    return dg.MaterializeResult(metadata=best | {"leaderboard": as_table(rows)})
