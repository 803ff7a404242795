"""Runs side by side. Only those that differ in nothing but their seed are averaged."""

import json
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ride_pipeline.benchmark.provenance import TIER_REBUILT
from ride_pipeline.benchmark.runs import Run, list_runs, preferred_run
from ride_pipeline.benchmark.scores import CHANGES, HORIZONS, Scores
from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.tier.definition import definition
from ride_pipeline.store.folder import DataFolder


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
    stale: bool  # its tier, its history or its code has changed, so `ride train` would train it again
    stale_reasons: list[str] = Field(default=[])
    earlier_tier: bool = False  # scored on an earlier version of the tier, and so not comparable with the rest
    earlier_code: bool = False  # the model has since been trained by other code
    earlier_data: bool = False  # the model has since been trained on other data, for the same targets
    caveats: list[str]
    cpu_seconds: float  # of one run
    runs: list[str]
    paper: dict[str, Any] | None = None  # the paper's figures for this model, on its own two tiers

    @property
    def label(self) -> str:
        marks = ["(earlier code)"] * self.earlier_code + ["(earlier data)"] * self.earlier_data
        return " ".join([self.model, *assignments(self.changed), *marks])


def leaderboard(folder: DataFolder, tier: str) -> list[Standing]:
    """List a tier's standings, the lowest MAE first and stale ones last."""
    by_model: dict[str, list[Run]] = {}
    for run in list_runs(folder, tier):
        by_model.setdefault(run.model, []).append(run)
    standings = []
    for runs in by_model.values():
        code, data = _versions(preferred := preferred_run(runs))
        for variant in dict.fromkeys(run.variant for run in runs):
            alike = [run for run in runs if run.variant == variant]
            its_code, its_data = _versions(alike[0])
            other_data = its_data != data and its_code == code and alike[0].fingerprint == preferred.fingerprint
            marks = {"earlier_code": its_code != code, "earlier_data": other_data}
            standings.append(standing(folder, alike).model_copy(update=marks))
    return sorted(standings, key=lambda found: (found.earlier_tier, found.stale, found.mae, found.model))


def _versions(run: Run) -> tuple[object, object]:
    """Tell the version of a run's code, and of its data."""
    made = run.provenance
    return ((run.code, made.shared_code), (made.gold, made.history)) if made else (run.code, None)


def standing(folder: DataFolder, runs: Sequence[Run]) -> Standing:
    """Average runs that differ only in their seed."""
    runs = sorted(runs, key=lambda run: run.seed)
    first = runs[0]
    return Standing(
        **_mean([run.scores.model_dump() for run in runs]),
        **first.model_dump(include={"model", "tier", "inputs", "settings", "changed", "fingerprint", "caveats"}),
        seeds=[run.seed for run in runs],
        mae_std=statistics.stdev(run.scores.mae for run in runs) if len(runs) > 1 else None,
        rmse_std=statistics.stdev(run.scores.rmse for run in runs) if len(runs) > 1 else None,
        stale=first.stale,
        stale_reasons=first.stale_reasons,
        earlier_tier=TIER_REBUILT in first.stale_reasons,
        cpu_seconds=statistics.mean(run.cpu_seconds for run in runs),
        runs=[run.id for run in runs],
        paper=paper_figures(folder, first.tier).get(first.model),
    )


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
