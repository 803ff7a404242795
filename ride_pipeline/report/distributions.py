"""Figures of distributions. Their input is a series of counts, indexed by value, as SQL's `group by` gives it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.gold.arrays import Floats
from ride_pipeline.report.charts import BLUE, category_axis, escaped, figure, horizontal_bars, tooltip, translucent

HEIGHT = 240
_MAX_BINS = 50
_MAX_NAMES = 8
_ROUND_WIDTHS = [digit * 10.0**power for power in range(-2, 10) for digit in (1, 2, 5)]


def counts_by(rows: pd.DataFrame, column: str) -> pd.Series:
    """Sum `count` by a column's values, in their order. Nulls, as other grouping sets have, are left out."""
    return rows.groupby(column)["count"].sum()


def quantiles(counts: pd.Series, shares: Sequence[float]) -> Floats:
    return np.asarray(np.quantile(counts.index.to_numpy(float), shares, weights=counts, method="inverted_cdf"))


def histogram(counts: pd.Series, title: str, noun: str, *, step: float = 1, log: bool = False) -> go.Figure:
    """Draw the share of `noun` in bins of a round width, which is at least `step`.

    On a linear axis, the first and the last bar take in the outer half per cent.
    """
    values = counts.index.to_numpy(float)
    low, high = quantiles(counts, [0, 1] if log else [0.005, 0.995])
    width = next(size for size in _ROUND_WIDTHS if size >= max((high - low) / _MAX_BINS, step))
    bins = counts.groupby(np.floor((values.clip(low, high) / width).round(6))).sum()
    starts = bins.index.to_numpy() * width
    whole = width == 1 and pd.api.types.is_integer_dtype(counts.index)
    names = [f"{start:g}" if whole else f"{start:g} to {start + width:g}" for start in starts]
    if values.min() < starts[0]:
        names[0] = f"under {starts[0] + width:g}"
    if values.max() >= starts[-1] + width:
        names[-1] = f"{starts[-1]:g} or more"
    bars = share_bars(bins, names, noun).update(x=starts + width / 2 * (not whole), width=0.88 * width)
    plot = figure([bars], title, f"Share of {noun} (%)", height=HEIGHT, barcornerradius=1)
    if whole and len(starts) < 8:
        plot.update_xaxes(tickvals=starts)
    return plot.update_yaxes(type="log", dtick=1, exponentformat="none") if log else plot


def share_bars(counts: pd.Series, names: Sequence[str], noun: str) -> go.Bar:
    return go.Bar(
        y=100 * counts / counts.sum(),
        hovertext=[escaped(name) for name in names],
        customdata=counts.to_numpy(float),
        marker_color=BLUE,
        hovertemplate=tooltip("<b>%{hovertext}</b>", f"%{{customdata:,}} {noun}, or %{{y:.3~r}}%"),
    )


def commonest(counts: pd.Series, noun: str) -> go.Figure:
    """Draw a bar for each of the commonest names, with its share of all."""
    shown = counts.nlargest(_MAX_NAMES)
    shares = 100 * shown / counts.sum()
    labels = [f"{share:.1f}%" if share >= 0.05 else "&lt;0.1%" for share in shares]
    plot = horizontal_bars(list(shown.index), list(shares), labels, f"Share of {noun} (%)", name_length=16)
    plot.update_traces(hoverinfo=None, hovertext=[escaped(name) for name in shown.index], customdata=list(shown))
    plot.update_traces(hovertemplate=tooltip("<b>%{hovertext}</b>", f"%{{customdata:,}} {noun}"))
    return plot.update_layout(height=HEIGHT).update_yaxes(_at_least(4, len(shown)))


def box_plot(groups: Mapping[str, pd.Series], title: str, y_title: str | None = None) -> go.Figure:
    """Draw a box of quartiles for each group, from the top down. Whiskers reach the last value within 1.5 boxes."""
    rows = []
    for counts in groups.values():
        q1, median, q3 = quantiles(counts, [0.25, 0.5, 0.75])
        near = counts.index[(counts.index >= q1 - 1.5 * (q3 - q1)) & (counts.index <= q3 + 1.5 * (q3 - q1))]
        rows.append({"lowerfence": near.min(), "q1": q1, "median": median, "q3": q3, "upperfence": near.max()})
    boxes = go.Box(
        pd.DataFrame(rows).to_dict("list"),
        y=list(range(len(rows))),
        orientation="h",
        line={"color": BLUE, "width": 1.5},
        fillcolor=translucent(BLUE, 0.15),
        hoverinfo="x",
    )
    axis = category_axis(groups, 16) | _at_least(3, len(rows))
    plot = figure([boxes], title, y_title, height=HEIGHT, yaxis=axis)
    return plot.update_xaxes(showgrid=True, zeroline=True, hoverformat=".1f")


def _at_least(room: int, rows: int) -> dict[str, object]:
    """Make an axis that centres the rows in room for that many, so that one or two do not fill the figure."""
    margin = 0.5 + max(room - rows, 0) / 2
    return {"autorange": False, "range": [rows - 1 + margin, -margin]}
