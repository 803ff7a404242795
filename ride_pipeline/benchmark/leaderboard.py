"""Runs side by side. Only those that differ in nothing but their seed are averaged."""

import json
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ride_pipeline.benchmark.bootstrap import FEW_DAYS, DailyErrors, gap_interval, mae_interval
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
    leak_check: Literal["passed", "failed", "not made"] = "not made"
    leaks: dict[str, str] = Field(default={})  # what its forecasts depend on, each with what was seen
    rank: int | None = None  # shared by models that are tied; none if it is stale or failed the leak check
    tied_with: list[str] = Field(default=[])  # the labels of the ranked ones that it cannot be told apart from
    gap: float | None = None  # its MAE less that of the best ranked one
    gap_interval: tuple[float, float] | None = None  # 95%, from resampling whole days
    daily: DailyErrors | None = Field(default=None, exclude=True)

    @property
    def label(self) -> str:
        marks = ["(earlier code)"] * self.earlier_code + ["(earlier data)"] * self.earlier_data
        return " ".join([self.model, *assignments(self.changed), *marks])

    def place_among(self, standings: Sequence["Standing"]) -> str | None:
        """Its rank as text, such as `2`, or `2=` if it shares it."""
        return None if self.rank is None else f"{self.rank}{'=' * (sum(o.rank == self.rank for o in standings) > 1)}"


def caveats_of(standings: Sequence[Standing]) -> list[str]:
    """Say how to read the intervals and ties of standings on one tier, and which of them failed the leak check."""
    notes = []
    if days := max((len(found.daily.days) for found in standings if found.daily), default=0):
        how = f"The intervals come from resampling the {days} test days" + ", too few to trust them" * (days < FEW_DAYS)
        notes.append(f"{how}." if days > 1 else "With one test day there are no intervals.")
    if any("=" in (found.place_among(standings) or "") for found in standings):
        notes.append("Models that share a rank (=) are tied: the interval of their gap to the first of them holds 0.")
    for found in standings:
        notes += [f"{found.label} fails the leak check, on changing {c}: {seen}." for c, seen in found.leaks.items()]
    return notes


def leaderboard(folder: DataFolder, tier: str) -> list[Standing]:
    """List a tier's standings, the lowest MAE first, and last those that leak or are stale."""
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
    standings.sort(key=lambda found: (found.earlier_tier, found.stale, bool(found.leaks), found.mae, found.model))
    _compare(standings)
    return standings


def _compare(standings: Sequence[Standing]) -> None:
    """Fill in the ranks, ties and gaps of sorted standings. A rank is shared by those tied with its first holder."""
    if not (ranked := [found for found in standings if not found.stale and not found.leaks]):
        return
    for found in standings:
        if not found.earlier_tier and not found.leaks:
            found.gap = found.mae - ranked[0].mae
            found.gap_interval = None if found is ranked[0] else _gap_interval(found, ranked[0])
    first = ranked[0]
    for place, found in enumerate(ranked, 1):
        found.tied_with = [other.label for other in ranked if other is not found and _tied(found, other)]
        first = first if found is first or _tied(found, first) else found
        found.rank = place if found is first else first.rank


def _gap_interval(one: Standing, other: Standing) -> tuple[float, float] | None:
    return gap_interval(one.daily, other.daily) if one.daily and other.daily else None


def _tied(one: Standing, other: Standing) -> bool:
    """Whether their gap could be none. With a single test day there is no telling."""
    low, high = _gap_interval(one, other) or (0, 0)
    return low <= 0 <= high


def _versions(run: Run) -> tuple[object, object]:
    """Tell the version of a run's code, and of its data."""
    made = run.provenance
    return ((run.code, made.shared_code), (made.gold, made.history)) if made else (run.code, None)


def standing(folder: DataFolder, runs: Sequence[Run]) -> Standing:
    """Average runs that differ only in their seed."""
    runs = sorted(runs, key=lambda run: run.seed)
    first = runs[0]
    daily = DailyErrors.mean([run.scores.daily for run in runs if run.scores.daily])
    checks = [run.leak_check for run in runs]
    leaks = {change: seen for check in checks if check for change, seen in check.leaks.items()}
    return Standing(
        **_mean([run.scores.model_dump(exclude={"daily", "mae_interval"}) for run in runs]),
        daily=daily,
        mae_interval=mae_interval(daily) if daily else None,
        leak_check="failed" if leaks else "passed" if all(checks) else "not made",
        leaks=leaks,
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
    return dict(published(tier).get(kind, {}))


def published(tier: str) -> dict[str, Any]:
    """Read all that the paper reports of `lite` or `standard`."""
    return dict(json.loads(Path(__file__).with_name("paper.json").read_bytes())[tier])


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
