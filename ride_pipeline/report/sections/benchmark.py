"""The section on the benchmark: the leaderboard, where the errors lie, the intervals and the ablation."""

from collections.abc import Callable, Iterator, Sequence

import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.benchmark.ablation import read_ablation
from ride_pipeline.benchmark.leaderboard import Standing, caveats_of
from ride_pipeline.benchmark.scores import CHANGE_EDGES, HORIZON_EDGES, QUANTILES, Errors
from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.report.blocks import Block, Chart, DataTable, Placeholder, Section
from ride_pipeline.report.charts import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    bin_axis,
    bin_name,
    escaped,
    figure,
    horizontal_bars,
    line,
    series_colour,
)
from ride_pipeline.report.queries import Silver
from ride_pipeline.report.sections.targets import CHANGE, HORIZON, target_blocks
from ride_pipeline.runtime.text import first_few

BASELINE = "translation"
_LINES_SHOWN = 4
_MAX_LINES = 20


def benchmark_section(silver: Silver, tier: BuiltTier, standings: list[Standing]) -> Section:
    summary = tier.artifacts.summary
    introduction = (
        f"At each snapshot, a model forecasts the delay of every running train at its next 15 events. Tier {tier.name} "
        f"trains on {summary.train_snapshots:,} snapshots from {summary.train_first_day} to {summary.train_last_day}, "
        f"and tests on {summary.test_snapshots:,} from {summary.test_first_day} to {summary.test_last_day}."
    )
    if summary.missing_months:
        introduction += f" It has no data for {', '.join(summary.missing_months)}."
    if not summary.weather:
        introduction += " It has no weather: those features are zeros."
    current, earlier = ([found for found in standings if found.earlier_tier == wanted] for wanted in (False, True))
    commands = [f"ride train {model} --tier {tier.name}" for model in (BASELINE, "xgboost")]
    blocks: list[Block] = [
        Placeholder("The leaderboard", "No model is trained on this version of the tier.", commands, width="full")
    ]
    if current:
        blocks = [_leaderboard(current)]
    if honest := [found for found in current if not found.leaks]:
        blocks += [*_breakdowns(honest), *_gaps(honest), _coverage(honest, tier.name)]
    blocks.append(_ablation(tier))
    if earlier:
        caption = "These were scored on an earlier version of the tier, and cannot be compared with the rest."
        blocks.append(DataTable("Stale results", caption, _table(earlier, baseline=None), width="full"))
    stale = pd.DataFrame(
        [(why, found.model) for found in current for why in found.stale_reasons], columns=["why", "model"]
    )
    notes = [f"Stale, since {why}: {first_few(sorted(set(rows.model)))}." for why, rows in stale.groupby("why")]
    return Section("benchmark", "The benchmark", introduction, [*blocks, *target_blocks(silver, tier.name)], notes)


def _leaderboard(standings: list[Standing]) -> DataTable:
    baseline = next((found.mae for found in standings if found.model == BASELINE), None)
    caption = (
        f"Errors over {standings[0].targets:,} targets; lower is better. MAE is the mean absolute error, and RMSE "
        "weighs large ones more. Extended inputs go beyond the RIDE paper's datasets."
    )
    gain = f" The gain is over {BASELINE}, which takes a train to stay as late as it is." * bool(baseline)
    return DataTable(
        "The leaderboard",
        " ".join([caption + gain, *caveats_of(standings)]),
        _table(standings, baseline),
        bar="MAE (s)",
        width="full",
    )


def _table(standings: list[Standing], baseline: float | None) -> pd.DataFrame:
    """Tabulate the standings, without the columns that no model has a value for."""
    rows = [
        {
            "Rank": found.place_among(standings),
            "Model": found.label,
            "MAE (s)": found.mae,
            "95% interval": found.mae_interval and "{:.1f} to {:.1f}".format(*found.mae_interval),
            "Gap to the best": found.gap_interval and "{:.1f} to {:.1f}".format(*found.gap_interval),
            "± over seeds": found.mae_std,
            "RMSE (s)": found.rmse,
            "Gain (%)": round(100 * (1 - found.mae / baseline), 1) if baseline else None,
            "Paper's MAE (s)": found.paper["mae"] if found.paper else None,
            "Seeds": len(found.seeds),
            "CPU time (s)": round(found.cpu_seconds),
            "Inputs": found.inputs,
            "Leak check": found.leak_check,
            "Stale": "yes" if found.stale else None,
        }
        for found in standings
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all").round(2)


def _breakdowns(standings: list[Standing]) -> list[Chart]:
    return [
        Chart(
            "Error by horizon",
            "How the error grows with the time from the snapshot to the event. Press a name to show or hide it.",
            _by_bin(standings, lambda found: found.by_horizon, HORIZON_EDGES, HORIZON),
        ),
        Chart(
            "Error by delay change",
            "By how much the delay really changed: trains recover on the left, and lose time on the right.",
            _by_bin(standings, lambda found: found.by_delay_change, CHANGE_EDGES, CHANGE),
        ),
    ]


def _by_bin(
    standings: list[Standing], breakdown: Callable[[Standing], dict[str, Errors]], edges: Sequence[float], title: str
) -> go.Figure:
    """Draw each model's MAE by bin. Only the best few models and the baseline are shown at first."""
    lines = [
        line(
            found.label,
            MUTED if found.model == BASELINE else series_colour(place),
            "%{y:.1f} s at %{text} min<br>%{customdata:,} targets",
            y=[errors.mae for errors in breakdown(found).values()],
            text=[escaped(bin_name(name)) for name in breakdown(found)],
            customdata=[errors.targets for errors in breakdown(found).values()],
            mode="lines+markers",
            marker_size=5,
            line={"width": 2, "dash": "dot" if found.model == BASELINE else "solid"},
            visible=place < _LINES_SHOWN or found.model == BASELINE,
        )
        for place, found in enumerate(standings)
        if place < _MAX_LINES or found.model == BASELINE
    ]
    plot = figure(lines, title, "MAE (s, logarithmic)", height=340, xaxis=bin_axis(edges), yaxis_type="log")
    plot.update_xaxes(showgrid=True)
    return plot.update_yaxes(tickvals=[digit * 10**power for power in range(5) for digit in (1, 2, 5)])


def _gaps(standings: list[Standing]) -> Iterator[DataTable]:
    """Tabulate each model's MAE less the lowest in each bin, as in the RIDE paper's figures 36 and 37."""
    if len(standings) < 2:
        return
    for field, by, number in (("by_horizon", "horizon", 36), ("by_delay_change", "change in delay", 37)):
        rows = [{bin_name(key): errors.mae for key, errors in getattr(found, field).items()} for found in standings]
        mae = pd.DataFrame(rows, dtype=float).dropna(axis="columns", how="all")
        gaps = mae - mae.min()
        caption = (
            f"A column is a bin of the {by}, in minutes. A cell is the seconds of MAE above the best model there, "
            f"and darker the more. The paper's figure {number}."
        )
        table = pd.concat([pd.DataFrame({"Model": [found.label for found in standings]}), gaps.round(1)], axis=1)
        darkest = max(gaps.stack().quantile(0.9), 1)  # one weak model must not wash out the rest
        yield DataTable(f"Gap to the best model, by {by}", caption, table, shade_end=darkest, width="full")


def _coverage(standings: list[Standing], tier: str) -> Block:
    intervals = {found.label: found.interval for found in standings if found.interval}
    if not intervals:
        command = f"ride train flagship --tier {tier}"
        return Placeholder("Interval coverage", "No trained model gives an interval.", [command])
    promised = 100 * (QUANTILES[1] - QUANTILES[0])
    plot = horizontal_bars(
        list(intervals),
        [100 * interval.coverage for interval in intervals.values()],
        [f"{interval.coverage:.1%}, {interval.width:.0f} s wide" for interval in intervals.values()],
        "Targets within the interval (%)",
    )
    plot.update_traces(insidetextanchor="start").update_xaxes(range=[0, 100])
    plot.add_vline(promised, line={"color": INK, "dash": "dot", "width": 1.5})
    caption = f"An {promised:.0f}% interval should hold that share of the real delays, and be as narrow as it can."
    return Chart("Interval coverage", caption, plot)


def _ablation(tier: BuiltTier) -> Block:
    ablation = read_ablation(tier.folder, tier.name)
    if ablation is None:
        return Placeholder("The ablation", "It has not been run.", [f"ride ablate --tier {tier.name}"])
    full, *others = ablation.rows
    others.sort(key=lambda row: -row.mae_change)
    changes = [row.mae_change for row in others]
    names = [str(row.without).replace("-", " ") for row in others]
    plot = horizontal_bars(names, changes, [f"{change:+.2f}" for change in changes], "Change in MAE without it (s)")
    plot.update_traces(marker_color=[BLUE if change > 0 else FAINT for change in changes])
    noise = (
        "This is one seed, so small changes may be chance."
        if full.mae_std is None
        else f"It varies by {full.mae_std:.2f} s over {len(ablation.seeds)} seeds."
    )
    caption = (
        f"How much worse the MLP does without each family of features. With all, its MAE is {full.mae:.2f} s. {noise}"
    )
    changed = f" It was run with {' '.join(assignments(ablation.changed))}." * bool(ablation.changed)
    stale = f" It is stale: {'; '.join(ablation.stale_reasons)}." * bool(ablation.stale_reasons)
    return Chart("The ablation", caption + changed + stale, plot)
