"""One train of the worst day, with what a model forecast for it along the way."""

import logging
from datetime import date

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.errors import RideError
from ride_pipeline.report.blocks import Absent, Block, Chart
from ride_pipeline.report.silver import select_day
from ride_pipeline.report.style import FAINT, INK, colour, figure, hover, plain, translucent
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store.folder import DataFolder

_FORECASTS = 5
_HEIGHT = 420
_MOST_NAMES = 16

log = logging.getLogger(__name__)

Forecasts = dict[pd.Timestamp, pd.DataFrame]  # by the moment they were made


def journey_blocks(folder: DataFolder, day: date, tier: str | None) -> list[Block]:
    events = select_day(folder, "report/worst_journey.sql", day)
    if events.empty:
        return []
    first, last = events.iloc[0], events.iloc[-1]
    model, forecasts = _best_forecasts(folder, tier, day, events) if tier else (None, {})
    story = (
        f"Of the day's longer journeys, this one lost most time. It left {first.op_name} with a delay of "
        f"{first.delay_sec / 60:.0f} min, and reached {last.op_name} with {last.delay_sec / 60:.0f} min."
    )
    told = f" Each coloured line is what {model} forecast at one moment, from what was known then." * bool(model)
    banded = any(rows.low_delay_sec.notna().any() for rows in forecasts.values())
    name = f"Train {first.train_id}" + (f" ({first.train_relation})" if pd.notna(first.train_relation) else "")
    blocks: list[Block] = [
        Chart(f"{name} in time and distance", story, _time_distance(events, forecasts), width="half"),
        Chart(
            "Its delay along the way",
            "Its delay at each event." + told + " A band is the 80% interval." * banded,
            _delays(events, forecasts),
            width="half",
        ),
    ]
    if not model:
        commands = [f"ride train translation --tier {tier}"] if tier else ["ride build --tier T"]
        why = "They come from the best trained model of a tier that can be loaded here, and there is none."
        blocks.append(Absent("No forecasts for this train yet", why, commands))
    return blocks


def _best_forecasts(folder: DataFolder, tier: str, day: date, events: pd.DataFrame) -> tuple[str | None, Forecasts]:
    """From the best model that runs here. One may need a library that is not installed, or a file of its own."""
    moments = pd.date_range(events.observed_ts.min(), events.observed_ts.max(), _FORECASTS + 1)[:-1]
    on_the_minute = moments.ceil("min").unique()
    moments = on_the_minute[on_the_minute < events.observed_ts.max()]
    for standing in leaderboard(folder, tier):
        if standing.stale:  # it may have learned from this very day
            break
        try:
            forecaster = Forecaster(folder, standing.model, tier, standing.runs[0])
            made = {moment: forecaster.predict(moment.to_pydatetime()) for moment in progress(moments, "Forecasting")}
        except RideError as error:
            log.warning("The report draws no forecasts of %s. %s", standing.model, error)
            continue
        places = events[["train_id", "event_seq", "km", "op_name"]]
        return standing.label, {moment: rows[rows.service_date == day].merge(places) for moment, rows in made.items()}
    return None, {}


def _time_distance(events: pd.DataFrame, forecasts: Forecasts) -> go.Figure:
    def line(name: str, rows: pd.DataFrame, times: str, paint: str, **style: object) -> go.Scatter:
        trace = _line(name, rows, paint, "%{x|%H:%M:%S}", **style)
        return trace.update(x=rows[times].astype(str), y=rows.km)

    traces = [line("Planned", events, "planned_ts", FAINT, dash="dot"), line("Observed", events, "observed_ts", INK)]
    for place, (moment, rows) in enumerate(forecasts.items()):
        traces.append(line(f"Forecast at {moment:%H:%M}", rows, "expected_ts", colour(place), width=1.6))
    named = _spaced_out(events)
    axis = {"tickvals": named.km, "ticktext": [plain(name, 16) for name in named.op_name], "tickfont_size": 10}
    drawn = figure(traces, "Time of day", height=_HEIGHT, yaxis=axis | {"autorange": "reversed", "zeroline": False})
    return drawn.update_xaxes(tickformat="%H:%M", showgrid=True, nticks=5, tickangle=0)


def _delays(events: pd.DataFrame, forecasts: Forecasts) -> go.Figure:
    def line(name: str, rows: pd.DataFrame, seconds: str, paint: str, **style: object) -> go.Scatter:
        trace = _line(name, rows, paint, "%{y:.1f} min late", **style)
        return trace.update(x=rows.km, y=rows[seconds] / 60)

    traces = [line("Observed", events, "delay_sec", INK)]
    for place, (moment, rows) in enumerate(forecasts.items()):
        forecast = line(f"Forecast at {moment:%H:%M}", rows, "predicted_delay_sec", colour(place), width=1.6)
        band = go.Scatter(
            x=np.append(rows.km, rows.km[::-1]),
            y=np.append(rows.low_delay_sec, rows.high_delay_sec[::-1]) / 60,
            mode="none",
            fill="toself",
            fillcolor=translucent(colour(place), 0.12),
            hoverinfo="skip",
            legendgroup=forecast.legendgroup,
        )
        traces += [band, forecast] if rows.low_delay_sec.notna().any() else [forecast]
    return figure(traces, "Distance (km)", "Delay (min)", height=_HEIGHT, yaxis_rangemode="tozero")


def _line(name: str, rows: pd.DataFrame, paint: str, value: str, **style: object) -> go.Scatter:
    """With a dot where it begins."""
    return go.Scatter(
        name=name,
        legendgroup=name,
        mode="lines+markers",
        line={"width": 2.5} | style,
        marker={"color": paint, "size": 8 * (np.arange(len(rows)) == 0), "opacity": 1, "line_width": 0},
        text=rows.op_name.map(plain),
        hovertemplate=hover("<b>%{text}</b>", f"{name}: {value}"),
    )


def _spaced_out(events: pd.DataFrame) -> pd.DataFrame:
    """The points to name on the axis: the one nearest to each of some evenly spread distances."""
    wanted = np.linspace(0, events.km.max(), _MOST_NAMES)
    nearest = events.iloc[np.abs(events.km.to_numpy() - wanted[:, None]).argmin(axis=1)].drop_duplicates("km")
    return nearest[~(nearest.km.diff(-1).abs() < wanted[1] / 2)]
