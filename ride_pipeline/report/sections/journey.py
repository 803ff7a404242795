"""One train of the worst day, with what a model forecast for it along the way."""

import logging
from datetime import date

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.errors import RideError
from ride_pipeline.report.blocks import Block, Chart, Placeholder
from ride_pipeline.report.charts import FAINT, INK, escaped, figure, line, series_colour, translucent
from ride_pipeline.report.queries import Silver
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.folder import DataFolder

_FORECASTS = 5
_HEIGHT = 420
_MAX_NAMES = 16

log = logging.getLogger(__name__)

Forecasts = dict[pd.Timestamp, pd.DataFrame]  # by the moment they were made


def journey_blocks(silver: Silver, day: date, tier: str | None) -> list[Block]:
    events = silver.query("worst_journey", day=day)
    if events.empty:
        return []
    in_km = events.km.notna().all() and events.km.max() > 0
    events["distance"] = events.km if in_km else (events.op_name != events.op_name.shift()).cumsum() - 1
    first, last = events.iloc[0], events.iloc[-1]
    model, forecasts = _best_forecasts(silver.folder, tier, day, events) if tier else (None, {})
    summary = (
        f"Of the day's longer journeys in the benchmark, this one lost most time. Its delay went from "
        f"{round(first.delay_sec / 60)} min at {first.op_name} to {round(last.delay_sec / 60)} min at {last.op_name}."
    )
    told = f" Each coloured line is what {model} forecast at one moment, from what was known then." * bool(model)
    banded = any(rows.low_delay_sec.notna().any() for rows in forecasts.values())
    name = f"Train {first.train_id}" + (f" ({first.train_relation})" if pd.notna(first.train_relation) else "")
    blocks: list[Block] = [
        Chart(f"{name} in time and distance", summary, _time_distance(events, forecasts)),
        Chart(
            "Its delay along the way",
            "Its delay at each event." + told + " A band is the 80% interval." * banded,
            _delays(events, forecasts, "Distance (km)" if in_km else "Stations passed"),
        ),
    ]
    if not model:
        commands = [f"ride train translation --tier {tier}"] if tier else ["ride build --tier T"]
        why = "They come from the best trained model of a tier that can be loaded here, and there is none."
        blocks.append(Placeholder("No forecasts for this train yet", why, commands, width="full"))
    return blocks


def _best_forecasts(folder: DataFolder, tier: str, day: date, events: pd.DataFrame) -> tuple[str | None, Forecasts]:
    """Forecast the train with the best model that loads. One may need a missing library, or a file of its own."""
    moments = pd.date_range(events.observed_ts.min(), events.observed_ts.max(), _FORECASTS + 1)[:-1]
    on_the_minute = moments.ceil("min").unique()
    moments = on_the_minute[on_the_minute < events.observed_ts.max()]
    for standing in leaderboard(folder, tier):
        if standing.earlier_tier:  # it may have learned from this very day
            break
        try:
            forecaster = Forecaster(folder, standing.model, tier, standing.runs[0])
            made = {moment: forecaster.predict(moment.to_pydatetime()) for moment in progress(moments, "Forecasting")}
        except RideError as error:
            log.warning("The report draws no forecasts of %s. %s", standing.model, error)
            continue
        places = events[["train_id", "event_seq", "distance", "op_name"]]
        return standing.label, {moment: rows[rows.service_date == day].merge(places) for moment, rows in made.items()}
    return None, {}


def _time_distance(events: pd.DataFrame, forecasts: Forecasts) -> go.Figure:
    def path(name: str, rows: pd.DataFrame, times: str, colour: str, **style: object) -> go.Scatter:
        return _line(name, rows, colour, "%{x|%H:%M:%S}", **style).update(x=rows[times].astype(str), y=rows.distance)

    traces = [path("Planned", events, "planned_ts", FAINT, dash="dot"), path("Observed", events, "observed_ts", INK)]
    for place, (moment, rows) in enumerate(forecasts.items()):
        traces.append(path(f"Forecast at {moment:%H:%M}", rows, "expected_ts", series_colour(place), width=1.6))
    named = _axis_points(events)
    axis = {"tickvals": named.distance, "ticktext": [escaped(name, 16) for name in named.op_name], "tickfont_size": 10}
    plot = figure(traces, "Time of day", height=_HEIGHT, yaxis=axis | {"autorange": "reversed", "zeroline": False})
    return plot.update_xaxes(tickformat="%H:%M", showgrid=True, nticks=5, tickangle=0)


def _delays(events: pd.DataFrame, forecasts: Forecasts, title: str) -> go.Figure:
    def delays(name: str, rows: pd.DataFrame, seconds: str, colour: str, **style: object) -> go.Scatter:
        return _line(name, rows, colour, "%{y:.1f} min late", **style).update(x=rows.distance, y=rows[seconds] / 60)

    traces = [delays("Observed", events, "delay_sec", INK)]
    for place, (moment, rows) in enumerate(forecasts.items()):
        forecast = delays(f"Forecast at {moment:%H:%M}", rows, "predicted_delay_sec", series_colour(place), width=1.6)
        band = go.Scatter(
            x=np.append(rows.distance, rows.distance[::-1]),
            y=np.append(rows.low_delay_sec, rows.high_delay_sec[::-1]) / 60,
            mode="none",
            fill="toself",
            fillcolor=translucent(series_colour(place), 0.12),
            hoverinfo="skip",
            legendgroup=forecast.legendgroup,
        )
        traces += [band, forecast] if rows.low_delay_sec.notna().any() else [forecast]
    return figure(traces, title, "Delay (min)", height=_HEIGHT, yaxis_rangemode="tozero")


def _line(name: str, rows: pd.DataFrame, colour: str, value: str, **style: object) -> go.Scatter:
    """Make a line through the rows' points, with a dot where it begins."""
    marker = {"size": 8 * (np.arange(len(rows)) == 0), "opacity": 1, "line_width": 0}
    trace = line(name, colour, f"%{{text}}: {value}", legendgroup=name, mode="lines+markers", marker=marker)
    return trace.update(line={"width": 2.5} | style, text=rows.op_name.map(escaped))


def _axis_points(events: pd.DataFrame) -> pd.DataFrame:
    """Choose the points to name on the axis: those nearest to evenly spread distances."""
    wanted = np.linspace(0, events.distance.max(), _MAX_NAMES)
    nearest = events.iloc[np.abs(events.distance.to_numpy() - wanted[:, None]).argmin(axis=1)].drop_duplicates(
        "distance"
    )
    return nearest[~(nearest.distance.diff(-1).abs() < wanted[1] / 2)]
