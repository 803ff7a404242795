"""What a tier asks models to forecast: the RIDE paper's figures 22 to 26, on the test split."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.benchmark.scores import CHANGE_EDGES, CHANGES, HORIZON_EDGES, HORIZONS
from ride_pipeline.report.blocks import Block, Chart, Heading
from ride_pipeline.report.charts import BLUE, INK, bin_axis, bin_name, escaped, figure, tooltip
from ride_pipeline.report.distributions import HEIGHT, box_plot, counts_by, share_bars
from ride_pipeline.report.queries import Silver
from ride_pipeline.runtime.text import counted
from ride_pipeline.store.tables.gold import EVAL_TABLE

HORIZON, CHANGE = "Time until the event (min)", "Change in delay (min)"


def target_blocks(silver: Silver, tier: str) -> Iterator[Block]:
    rows = silver.of_tier("target_counts", EVAL_TABLE, tier, last_horizon_min=HORIZON_EDGES[-1])
    if rows.empty:
        return
    rows["horizon"] = pd.cut(
        rows.horizon_min.astype(float), [-np.inf, *HORIZON_EDGES, np.inf], right=False, labels=False
    )
    rows["change"] = pd.cut(rows.change_min, [-np.inf, *CHANGE_EDGES, np.inf], right=False, labels=False)
    horizons, changes = (
        rows.pivot_table("count", "slot", column, "sum").reindex(columns=range(len(names))).fillna(0)
        for column, names in (("horizon", HORIZONS), ("change", CHANGES))
    )
    caption = f"The test split has {counted(int(horizons.sum().sum()), 'target')}. The paper's figures 22 to 26."
    yield Heading("What is to be forecast", caption, width="full")
    yield Chart(
        "Targets by horizon",
        "The horizon is the time from the snapshot until the event really happened.",
        _by_bin(horizons, HORIZONS, HORIZON_EDGES, HORIZON),
        width="narrow",
    )
    yield Chart(
        "Targets by change in delay",
        "From the train's last known delay. The bins grow wider outwards.",
        _by_bin(changes, CHANGES, CHANGE_EDGES, CHANGE),
        width="narrow",
    )
    by_horizon = rows[rows.slot.isna()].groupby("horizon")
    spread = {bin_name(HORIZONS[int(place)]): counts_by(of_bin, "change_min") for place, of_bin in by_horizon}
    yield Chart(
        "Change in delay, by horizon",
        "A box holds the middle half of the targets. Outliers are left out.",
        box_plot(spread, CHANGE, "Horizon (min)"),
        width="narrow",
    )
    caption = "Each row is one of a train's next events, and adds up to 100%. Rows with hardly a target are left out."
    yield Chart("Horizon, by how many events ahead", caption, _by_slot(horizons, HORIZONS, HORIZON_EDGES, HORIZON))
    yield Chart("Change in delay, by how many events ahead", caption, _by_slot(changes, CHANGES, CHANGE_EDGES, CHANGE))


def _by_bin(counts: pd.DataFrame, names: Sequence[str], edges: Sequence[float], title: str) -> go.Figure:
    """Draw the share of targets in each bin. `counts` has a row for each event ahead, and a column for each bin."""
    bars = share_bars(counts.sum(), [f"{bin_name(name)} min" for name in names], "targets")
    return figure([bars], title, "Share of targets (%)", height=HEIGHT, xaxis=bin_axis(edges), bargap=0.1)


def _by_slot(counts: pd.DataFrame, names: Sequence[str], edges: Sequence[float], title: str) -> go.Figure:
    counts = counts[counts.sum(axis="columns") >= counts.sum(axis="columns").max() / 1000]
    cells = go.Heatmap(
        y=counts.index.to_numpy(int),
        z=100 * counts.div(counts.sum(axis="columns"), axis="index"),
        text=[[escaped(bin_name(name)) for name in names]] * len(counts),
        colorscale=[(0, "#f5f6f9"), (0.4, BLUE), (1, INK)],
        zmin=0,
        xgap=1,
        ygap=1,
        colorbar={"thickness": 7, "outlinewidth": 0, "ticksuffix": "%", "tickfont_size": 10},
        hovertemplate=tooltip("<b>Event %{y} ahead</b>", "%{z:.1f}% at %{text} min"),
    )
    axis = {"autorange": "reversed", "showgrid": False, "zeroline": False, "tickvals": [1, 5, 10, 15]}
    return figure([cells], title, "Events ahead", xaxis=bin_axis(edges), yaxis=axis)
