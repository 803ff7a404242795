"""The blocks of the page: charts, tables and placeholders. `templates/blocks.html` has a macro for each kind."""

import html
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import plotly.graph_objects as go

Width = Literal["narrow", "half", "wide", "full"]

MAX_ROWS = 100
_MAX_DECIMALS = 3


@dataclass(frozen=True)
class Block:
    kind: ClassVar[str]
    title: str
    caption: str
    width: Width = field(default="half", kw_only=True)  # of a row; a block grows to fill its row


@dataclass(frozen=True)
class Slider:
    labels: list[str]  # one for each of the figure's frames
    start: int


@dataclass(frozen=True)
class Chart(Block):
    kind = "chart"
    figure: go.Figure
    slider: Slider | None = None

    @property
    def legend(self) -> list[tuple[int, str, str, bool]]:
        """List each named trace's index, name, colour and visibility. Unlike Plotly's legend, ours wraps on a phone."""
        return [
            (place, html.unescape(trace.name), trace.marker.color, trace.visible is not False)
            for place, trace in enumerate(self.figure.data)
            if trace.name
        ]


@dataclass(frozen=True)
class Cell:
    text: str
    is_number: bool
    share_pct: float | None = None  # of its bar, or of the darkest shade


@dataclass(frozen=True)
class DataTable(Block):
    kind = "data_table"
    table: pd.DataFrame
    bar: str | None = None  # the column that is also drawn as bars
    bar_end: float | None = None  # the value of a full bar; by default, the largest
    shade_end: float | None = None  # shades all numbers in place of bars, the darkest from this value on

    @property
    def header(self) -> list[Cell]:
        return [Cell(str(name), pd.api.types.is_numeric_dtype(column)) for name, column in self.table.items()]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        columns = [
            _cells(column, (self.bar_end or column.max() or 1) if name == self.bar else self.shade_end)
            for name, column in self.table.head(MAX_ROWS).items()
        ]
        return list(zip(*columns, strict=True))


@dataclass(frozen=True)
class Placeholder(Block):
    """Stands in for a result that does not exist yet, with the commands that make it."""

    kind = "placeholder"
    commands: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Heading(Block):
    kind = "heading"
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    introduction: str
    blocks: list[Block]
    notes: list[str] = field(default_factory=list)  # caveats, under the introduction


def _cells(column: pd.Series, end: float | None) -> list[Cell]:
    """Format a column. Numbers get as many decimals as the column needs, and their share of `end`."""
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return [Cell(text, is_number=False) for text in column.astype("str").fillna("")]
    values = column.astype(float).round(_MAX_DECIMALS) + 0  # no -0
    decimals = next(count for count in range(_MAX_DECIMALS + 1) if values.round(count).equals(values))
    shares = 100 * (values / (end or 1)).clip(0, 1).fillna(0)
    return [
        Cell("" if np.isnan(value) else f"{value:,.{decimals}f}", True, share if end else None)
        for value, share in zip(values, shares, strict=True)
    ]
