"""Plotly helpers that all charts share: colours, layout, common traces and escaping. The charts are in `sections/`."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import plotly.graph_objects as go

INK, MUTED, FAINT, GRID = "#172033", "#5f6b7e", "#aab2c0", "#eceef2"
BLUE, GREEN, RED = "#2f6fde", "#12a085", "#e0483e"
SERIES = (BLUE, "#f08a24", GREEN, "#c44ba5", "#7a5af0", RED, "#1aa7c9", "#9a7b1f", "#5c8a2e", "#8a5a44")
FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"

_AXIS = {
    "automargin": True,
    "fixedrange": True,  # so that a finger scrolls the page
    "gridcolor": GRID,
    "zerolinecolor": FAINT,
    "zerolinewidth": 1,
    "ticklabelstandoff": 4,
    "title": {"font": {"size": 12}, "standoff": 10},
}
_TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": FONT, "size": 12, "color": MUTED},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "showlegend": False,
        "dragmode": False,
        "barcornerradius": 3,
        "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"family": FONT, "color": INK}},
        "xaxis": _AXIS | {"showgrid": False, "zeroline": False},
        "yaxis": _AXIS,
    }
)


def figure(traces: Iterable[Any], x: str | None = None, y: str | None = None, **layout: Any) -> go.Figure:
    """Make a figure in the page's style, with the axis titles `x` and `y`."""
    plot = go.Figure(list(traces), {"template": _TEMPLATE, "height": 300, "xaxis_title": x, "yaxis_title": y})
    return plot.update_layout(**layout)


def line(name: object, colour: str, *details: str, **trace: Any) -> go.Scatter:
    """Make a line that the legend lists. Its tooltip has its name, and then the `details`."""
    name, hover = escaped(name), tooltip("<b>%{meta}</b>", *details)
    return go.Scatter(name=name, meta=name, mode="lines", marker_color=colour, hovertemplate=hover).update(**trace)


def horizontal_bars(
    names: Sequence[str], values: Sequence[float], labels: Sequence[str], title: str, name_length: int = 24
) -> go.Figure:
    """Make a figure with a labelled bar for each name, from the top down."""
    bars = go.Bar(x=values, orientation="h", text=labels, marker_color=BLUE, cliponaxis=False, hoverinfo="skip")
    axis = category_axis(names, name_length) | {"autorange": "reversed"}
    return figure([bars], title, height=70 + 30 * len(names), yaxis=axis).update_xaxes(showgrid=True, zeroline=True)


def escaped(name: object, length: int = 48) -> str:
    """Shorten and escape a name. Plotly reads HTML tags in labels and hover text, links included."""
    text = str(name)
    return html.escape(text if len(text) <= length else f"{text[: length - 1]}…", quote=False)


def tooltip(*lines: str) -> str:
    """Join lines into a hover template. Users' text never goes in here, only in the fields that it refers to."""
    return "<br>".join(lines) + "<extra></extra>"


def category_axis(names: Iterable[object], length: int = 24) -> dict[str, Any]:
    """Make an axis with these names at 0, 1, 2 and so on. Plotly would take some names for numbers or dates."""
    labels = [escaped(name, length) for name in names]
    return {"tickvals": list(range(len(labels))), "ticktext": labels, "showgrid": False, "zeroline": False}


def bin_axis(edges: Sequence[float]) -> dict[str, Any]:
    """Make an axis for bins at 0, 1, 2 and so on, with a tick at each edge between two."""
    ticks = {"tickvals": [place + 0.5 for place in range(len(edges))], "ticktext": [f"{edge:g}" for edge in edges]}
    return ticks | {"range": [-0.5, len(edges) + 0.5], "tickangle": 0, "tickfont_size": 11}


def bin_name(key: str) -> str:
    """Put a key of the scores' breakdowns in words: `5:10`, `<-5` or `45+`."""
    return key.replace(":", " to ").replace("<", "under ").replace("+", " or more")


def diverging_scale(most: float) -> dict[str, Any]:
    """Make a heatmap's colour scale: blue from `-most`, white at 0, and red from `most`."""
    ends = {"zmin": -(most or 1), "zmax": most or 1}
    return ends | {"colorscale": [[0, BLUE], [0.5, "white"], [1, RED]], "colorbar": {"thickness": 8, "outlinewidth": 0}}


def series_colour(place: int) -> str:
    return SERIES[place % len(SERIES)]


def translucent(hex_colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*bytes.fromhex(hex_colour[1:]), opacity)
