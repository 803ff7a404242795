"""Whether a tier is the paper's exact benchmark. Translation learns nothing, so its score tells."""

import math
from dataclasses import dataclass

from ride_pipeline.benchmark.leaderboard import published
from ride_pipeline.benchmark.predictions import clipped_forecast
from ride_pipeline.benchmark.scores import Scores, score
from ride_pipeline.config import PAPER_TIERS
from ride_pipeline.gold.tier.definition import published_tiers
from ride_pipeline.gold.tier.reader import BuiltTier, Summary
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.runtime.text import first_few
from ride_pipeline.store.folder import DataFolder

REFERENCE_MODEL = "translation"

_LAST_DIGIT = 0.005  # the paper gives two decimals
# The authors' code misses the trains that run into the test period from the year before, and ours does not.
_SHARE_OF_TARGETS = 1e-3


@dataclass(frozen=True)
class Comparison:
    """A tier and translation's MAE on it, against the paper."""

    tier: str
    paper_tier: str
    mae: float
    paper_mae: float
    differences: list[str]  # any of which means that it is not the paper's benchmark
    weather: bool

    def __str__(self) -> str:
        if self.differences:
            return (
                f"TIER {self.tier} IS NOT THE PAPER'S BENCHMARK. Translation scores {self.mae:.2f} s on it, "
                f"and {self.paper_mae:.2f} s on the authors' {self.paper_tier}.\n"
                + "".join(f"- {difference}\n" for difference in self.differences)
                + "Do not compare its results with the paper's. If these are the authors' files, "
                "download them again, whole, and take them into an empty data folder."
            )
        but = " It has no weather, so the models that read weather will differ." * (not self.weather)
        return f"Tier {self.tier} is the paper's benchmark: translation scores {self.mae:.2f} s, as in the paper.{but}"


def stands_for_the_papers(folder: DataFolder, tier: str) -> bool:
    """Whether a tier comes from a published core under one of the paper's names."""
    return tier in PAPER_TIERS and tier in published_tiers(folder)


def compare_with_paper(tier: BuiltTier, scores: Scores | None = None) -> Comparison:
    """Judge a tier by translation's `scores` on it, which are computed unless given."""
    if scores is None:
        model = Translation(Translation.Settings(), tier.artifacts, 0)
        scores = score(tier.test, clipped_forecast(model, tier.test))
    name, summary = tier.name if tier.name in PAPER_TIERS else "lite", tier.artifacts.summary
    paper = published(name)
    mae, targets = paper["models"][REFERENCE_MODEL]["mae"], paper["test_targets"]
    differences = []
    if not abs(scores.mae - mae) <= _LAST_DIGIT:
        differences.append(f"The MAE is off by {scores.mae - mae:+.3f} s.")
    if not math.isclose(scores.targets, targets, rel_tol=_SHARE_OF_TARGETS):
        differences.append(f"It has {scores.targets:,} test targets, and the paper's has {targets:,}.")
    if not stands_for_the_papers(tier.folder, tier.name):
        differences.append(f"It is not from a published core named {' or '.join(PAPER_TIERS)}.")
    if summary.missing_months:
        differences.append(f"Silver lacks {first_few(summary.missing_months)}.")
    if summary.made_up:
        differences.append("Its data is made up.")
    return Comparison(tier.name, name, scores.mae, mae, differences + _other_splits(summary, name), summary.weather)


def _other_splits(built: Summary, name: str) -> list[str]:
    paper = PAPER_TIERS[name]
    splits = {
        "training": (
            (built.train_snapshots, built.train_first_day, built.train_last_day),
            (paper.train_snapshots, *paper.train),
        ),
        "test": (
            (built.test_snapshots, built.test_first_day, built.test_last_day),
            (paper.test_snapshots, *paper.test),
        ),
    }
    spelled = "{:,} snapshots from {} to {}".format
    return [
        f"Its {split} split has {spelled(*ours)}, and the paper's has {spelled(*theirs)}."
        for split, (ours, theirs) in splits.items()
        if ours != theirs
    ]
