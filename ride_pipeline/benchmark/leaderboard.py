"""Runs side by side. Only those that differ in nothing but their seed are averaged."""

import json
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pyarrow.parquet as pq

from ride_pipeline.benchmark.runs import Run, list_runs
from ride_pipeline.benchmark.scores import CHANGES, HORIZONS, Scores
from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.tier.definition import definition
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import TIERS


class Standing(Scores):
    """The mean scores of one model with one set of settings, on one version of a tier."""

    model: str
    tier: str
    seeds: list[int]
    mae_std: float | None  # the sample deviation over the seeds; none for one seed
    rmse_std: float | None
    inputs: Literal["paper", "extended"]
    settings: dict[str, Any]
    changed: dict[str, Any]
    fingerprint: str
    stale: bool  # scored on an earlier version of the tier, and so not comparable with the rest
    earlier_code: bool = False  # the model has since been trained by other code
    caveats: list[str]
    cpu_seconds: float  # of one run
    runs: list[str]
    paper: dict[str, Any] | None = None  # the paper's figures for this model, on its own two tiers

    @property
    def label(self) -> str:
        return " ".join([self.model, *assignments(self.changed), *["(earlier code)"] * self.earlier_code])


def leaderboard(folder: DataFolder, tier: str) -> list[Standing]:
    """List a tier's standings, the lowest MAE first and stale ones last."""
    variants: dict[tuple[str, str], list[Run]] = {}
    newest_code = {}
    for run in list_runs(folder, tier):
        newest_code[run.model] = run.code
        variants.setdefault((run.model, run.variant), []).append(run)
    standings = [
        standing(folder, runs).model_copy(update={"earlier_code": runs[0].code != newest_code[model]})
        for (model, _), runs in variants.items()
    ]
    return sorted(standings, key=lambda found: (found.stale, found.mae, found.model))


def standing(folder: DataFolder, runs: Sequence[Run]) -> Standing:
    runs = sorted(runs, key=lambda run: run.seed)
    first = runs[0]
    return Standing(
        **_mean([run.scores.model_dump() for run in runs]),
        **first.model_dump(include={"model", "tier", "inputs", "settings", "changed", "fingerprint", "caveats"}),
        seeds=[run.seed for run in runs],
        mae_std=statistics.stdev(run.scores.mae for run in runs) if len(runs) > 1 else None,
        rmse_std=statistics.stdev(run.scores.rmse for run in runs) if len(runs) > 1 else None,
        stale=first.fingerprint != current_fingerprint(folder, first.tier),
        cpu_seconds=statistics.mean(run.cpu_seconds for run in runs),
        runs=[run.id for run in runs],
        paper=paper_figures(folder, first.tier).get(first.model),
    )


def current_fingerprint(folder: DataFolder, tier: str) -> str | None:
    if tier not in folder.partitions(TIERS):
        return None
    return str(pq.ParquetFile(folder.file(TIERS, tier)).read(["fingerprint"])[0][0])


def paper_results(folder: DataFolder, tier: str, kind: Literal["models", "ablation"]) -> dict[str, Any]:
    """Read the paper's results for a tier. There are none unless it is defined as in the paper."""
    if tier not in PAPER_TIERS or folder.settings.made_up:
        return {}
    if definition(folder, tier).tier.model_copy(update={"weather": True}) != PAPER_TIERS[tier]:
        return {}
    return dict(json.loads(Path(__file__).with_name("paper.json").read_bytes())[tier].get(kind, {}))


def paper_figures(folder: DataFolder, tier: str) -> dict[str, dict[str, Any]]:
    """Read the paper's scores for a tier, by model."""
    models = paper_results(folder, tier, "models")
    bins = {"by_horizon": HORIZONS, "by_delay_change": CHANGES}
    return {
        model: figures | {key: dict(zip(labels, figures[key], strict=True)) for key, labels in bins.items()}
        for model, figures in models.items()
    }


def _mean(values: list[Any]) -> Any:
    """Average nested dictionaries of the same shape, number by number."""
    if isinstance(values[0], dict) and None not in values:
        return {key: _mean([value[key] for value in values]) for key in values[0]}
    return None if None in values else statistics.mean(values)
