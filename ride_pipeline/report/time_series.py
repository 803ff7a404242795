"""Figures over days and months. A month without data is a gap, and is marked as one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.report.charts import FAINT, figure, line, series_colour, translucent

_MAX_TICKS = 6


def monthly_lines(series: Mapping[str, pd.Series], title: str, value: str, height: int) -> go.Figure:
    """Draw a line for each series, indexed by the months' first days. `value` is its part of the tooltip."""
    known = next(iter(series.values())).index
    months = pd.date_range(known.min(), known.max(), freq="MS")
    x, details = months.strftime("%F"), f"%{{x|%B %Y}}: {value}"
    lines = [
        line(name, series_colour(place), details, x=x, y=values.reindex(months), mode="lines+markers")
        for place, (name, values) in enumerate(series.items())
    ]
    if len(lines) == 1:
        lines[0].name = None  # one line needs no legend
    half_month = pd.Timedelta(days=15)
    axis = {"dtick": f"M{int(np.ceil(len(months) / _MAX_TICKS))}", "tick0": x[0], "tickformat": "%b<br>%Y"}
    axis |= {"tickangle": 0, "range": [months[0] - half_month, months[-1] + half_month]}
    return shade_missing_months(figure(lines, y=title, height=height, xaxis=axis), known, -half_month)


def shade_missing_months(plot: go.Figure, months: pd.DatetimeIndex, shift: pd.Timedelta) -> go.Figure:
    """Shade each run of months that `months` skips, from its first day plus `shift`."""
    starts, ends = months[:-1] + pd.DateOffset(months=1), months[1:]
    for start, end in zip(starts[starts < ends], ends[starts < ends], strict=True):
        shade(plot, start + shift, end + shift, translucent(FAINT, 0.16), "no data")
    return plot


def shade(plot: go.Figure, start: pd.Timestamp, end: pd.Timestamp, colour: str, text: str) -> None:
    label = {"text": text, "textangle": -90, "textposition": "middle center", "font": {"size": 10}}
    plot.add_vrect(start, end, fillcolor=colour, line_width=0, layer="below", label=label)
