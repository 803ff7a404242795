"""The section on the worst day: every train on a map through the day, and then one of them."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.report.blocks import Block, Chart, DataTable, Placeholder, Section, Slider
from ride_pipeline.report.charts import escaped, tooltip, translucent
from ride_pipeline.report.maps import PALE, TRACK, UNUSED_TRACK, colour_scale
from ride_pipeline.report.queries import Silver
from ride_pipeline.report.sections.journey import journey_blocks
from ride_pipeline.runtime.text import counted
from ride_pipeline.store import sql

MAX_POSITIONS = 40_000  # about 4 MB of the page
_MAX_STEPS = 240
_STEP_MINUTES = (1, 2, 5, 10, 15, 20, 30)
_ROWS_BESIDE_MAP = 18.5
_LATE = "#ff3d67"


@dataclass(frozen=True)
class WorstDay:
    day: date
    tier: str | None  # whose test period it is in, so that none of its models has learned from it
    summary: str


def worst_day(days: pd.DataFrame, tier: BuiltTier | None) -> WorstDay:
    """Find the least punctual day. A day with few trains, as in a file that was cut short, does not count."""
    days, name = days[days.measured > 0], None
    if tier:
        period = tier.artifacts.summary
        if len(tested := days.loc[str(period.test_first_day) : str(period.test_last_day)]):
            days, name = tested, tier.name
    full = days[days.measured >= days.measured.median() / 4]
    worst = full.sort_values(["on_time_pct", "mean_delay_min"], ascending=[True, False]).iloc[0]
    day = worst.name.date()
    summary = (
        f"{day:%A} {day.day} {day:%B %Y} was the worst day{' of the test period' * bool(name)}: "
        f"{worst.on_time_pct:.0f}% of its {counted(int(worst.measured), 'train')} were on time, against "
        f"{full.on_time_pct.median():.0f}% on a usual day."
    )
    return WorstDay(day, name, summary)


def disruption_section(silver: Silver, worst: WorstDay) -> Section:
    blocks = [_day_map(silver, worst.day), _latest_trains(silver, worst.day)]
    blocks += journey_blocks(silver, worst.day, worst.tier)
    return Section("disruption", "A disruption unfolding", worst.summary, blocks)


def step_minutes(span_sec: float, running_sec: float) -> int:
    """Choose the shortest round time step that keeps the page small."""
    needed = max(span_sec / _MAX_STEPS, running_sec / MAX_POSITIONS) / 60
    return next((step for step in _STEP_MINUTES if step >= needed), 60 * int(np.ceil(needed / 60)))


def _day_map(silver: Silver, day: date) -> Block:
    title = "Every train, through the day"
    silver.select(f"create or replace temp table day_events as {sql.query('report/day_events.sql')}", day=day)
    step = step_minutes(*silver.query("day_extent").iloc[0])
    trains = silver.query("positions", step_sec=60 * step)
    if trains.empty:
        return Placeholder(title, "No train of that day ran long enough between two known places to be drawn.")
    trains = trains.assign(late=trains.delay_sec >= silver.on_time_sec)
    clock = pd.date_range(trains.ts.min(), trains.ts.max(), freq=f"{step}min")
    counts = trains.groupby("ts").late.agg(running="size", late="sum").reindex(clock, fill_value=0)
    most, start = int(counts.running.max()), int(np.lexsort([counts.running, counts.late])[-1])
    minutes, places = trains.delay_sec.to_numpy(np.float32) / 60, silver.rail_map.on_track(trains)
    reddest = float(np.clip(np.quantile(minutes, 0.98), 10, 60))
    sizes = np.interp(most, [20, 300], [22, 13]) * (0.4 + 0.6 * np.sqrt(minutes.clip(0, reddest) / reddest))
    names = trains.train.map(lambda name: escaped(name, 32)).tolist()

    def at(moment: pd.Timestamp) -> list[dict[str, Any]]:
        now = slice(trains.ts.searchsorted(moment), trains.ts.searchsorted(moment, "right"))
        marker = {"color": minutes[now], "size": sizes[now].astype(np.uint8)}
        return [
            {"x": places["x"][now], "y": places["y"][now], "text": names[now], "marker": marker},
            {"x": [str(moment)] * 2, "y": [0, most]},
        ]

    dots, cursor = map(go.Scatter, at(clock[start]))
    dots.update(
        mode="markers",
        marker=colour_scale("Delay (min)", 0, reddest),
        hovertemplate=tooltip("<b>Train %{text}</b>", "%{marker.color:.1f} min late"),
    )
    strip = {"xaxis": "x2", "yaxis": "y2", "mode": "lines", "hoverinfo": "skip"}
    areas = [
        go.Scatter(strip, x=clock.astype(str), y=counts[name], fill="tozeroy", fillcolor=fill, line_width=0)
        for name, fill in (("running", translucent(TRACK, 0.55)), ("late", translucent(_LATE, 0.85)))
    ]
    plot = silver.rail_map.figure(
        [dots, cursor.update(strip, line={"color": PALE, "width": 2}, zorder=1), *areas],
        map(at, clock),
        height=620,
        yaxis_domain=[0.14, 1],
        xaxis2={"anchor": "y2", "tickformat": "%H:%M", "tickfont_size": 10, "linecolor": UNUSED_TRACK},
        yaxis2={"anchor": "x2", "domain": [0, 0.11], "visible": False, "range": [0, most]},
    )
    labels = clock.strftime("%H:%M") + " · " + counts.late.astype(str) + " of " + counts.running.astype(str) + " late"
    caption = (
        f"Drag the slider or press play; a step is {step} min. A dot is a train, larger and redder the later it is. "
        f"The strip below counts the trains on the map, and in red those that are {silver.threshold} late or more."
    )
    return Chart(title, caption, plot, Slider(labels.tolist(), start), width="wide")


def _latest_trains(silver: Silver, day: date) -> DataTable:
    trains = silver.query("latest_trains", day=day)
    height = (0.45 + 0.55 * np.ceil(trains.Train.str.len() / 20)).cumsum()  # in rows, since long names wrap
    caption = "The day's trains with the largest delay at any point."
    return DataTable("Hit hardest", caption, trains[height <= _ROWS_BESIDE_MAP], bar="Delay (min)", width="narrow")
