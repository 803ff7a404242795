"""What each family of features is worth."""

from ride_pipeline.benchmark.ablation import read_ablation
from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.report.blocks import Absent, Block, Chart
from ride_pipeline.report.style import BLUE, FAINT, ranking
from ride_pipeline.store.folder import DataFolder

_TITLE = "The ablation"


def ablation_block(folder: DataFolder, tier: str) -> Block:
    ablation = read_ablation(folder, tier)
    if ablation is None:
        return Absent(_TITLE, "It has not been run.", [f"ride ablate --tier {tier}"], width="half")
    full, *others = ablation.rows
    others.sort(key=lambda row: -row.mae_change)
    changes = [row.mae_change for row in others]
    names = [str(row.without).replace("-", " ") for row in others]
    drawn = ranking(names, changes, [f"{change:+.2f}" for change in changes], "Change in MAE without it (s)")
    drawn.update_traces(marker_color=[BLUE if change > 0 else FAINT for change in changes])
    noise = (
        "This is one seed, so small changes may be chance."
        if full.mae_std is None
        else f"It varies by {full.mae_std:.2f} s over {len(ablation.seeds)} seeds."
    )
    caption = (
        f"How much worse the MLP does without each family of features. With all, its MAE is {full.mae:.2f} s. {noise}"
    )
    changed = f" It was run with {' '.join(assignments(ablation.changed))}." * bool(ablation.changed)
    stale = " It is stale: of an earlier version of the tier." * ablation.stale
    return Chart(_TITLE, caption + changed + stale, drawn)
