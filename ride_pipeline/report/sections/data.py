"""The section on the data: where and when trains are late, and what cleaning did."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.gold.tier.reader import Summary
from ride_pipeline.report.blocks import Chart, DataTable, Placeholder, Section
from ride_pipeline.report.charts import BLUE, RED, category_axis, escaped, figure, tooltip, translucent
from ride_pipeline.report.maps import colour_scale, xy
from ride_pipeline.report.queries import Overview, select
from ride_pipeline.sources.ingest.outcome import counted
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder

_WORST_LINKS = 12
_MAX_TYPES = 9
_DAY_MS = 86_400_000


def data_section(folder: DataFolder, overview: Overview, tier: Summary | None, worst_day: date) -> Section:
    blocks = [
        _network(overview),
        _worst_links(overview),
        _by_day(overview.by("day"), tier, worst_day),
        _by_month(overview.by("month")),
        _by_hour(overview.by("hour")),
        _by_type(overview.by("train_type")),
        *_cleaning(folder),
    ]
    introduction = "Every journey in silver. One is on time if it ends under six minutes late, as Infrabel counts it."
    return Section("data", "The data", introduction, blocks)


def section_without_journeys(folder: DataFolder) -> Section:
    missing = Placeholder(
        "No journeys yet", "Silver has no journey to draw.", ["ride build", "ride status"], width="full"
    )
    return Section("data", "The data", "", [missing, *_cleaning(folder)])


def _network(overview: Overview) -> Chart:
    points = overview.points.dropna(subset=["lat", "lon"]).sort_values("arrivals")
    minutes = points.delay_sec / points.arrivals / 60
    lowest, highest = minutes.quantile([0.03, 0.97]).fillna(0)  # a few odd points must not wash out the rest
    largest = np.interp(len(points), [30, 500], [19, 11])
    dots = go.Scatter(
        xy(points),
        mode="markers",
        marker=colour_scale("Mean delay (min)", lowest, max(highest, lowest + 0.1))
        | {"color": minutes, "size": largest * (0.25 + 0.75 * np.sqrt(points.arrivals / points.arrivals.max()))},
        text=points.op_name.map(escaped),
        customdata=np.column_stack([points.arrivals / len(overview.by("day")), 100 * points.on_time / points.arrivals]),
        hovertemplate=tooltip(
            "<b>%{text}</b>",
            "%{customdata[0]:,.1f} trains a day",
            "%{marker.color:.1f} min late on average",
            "%{customdata[1]:.1f}% on time",
        ),
    )
    return Chart(
        "The network, by traffic and delay",
        "Thicker lines and larger dots have more trains. A dot's colour is the mean delay of the trains that reach it.",
        overview.rail_map.figure([dots], widest_track=largest / 2.4),
        width="wide",
    )


def _worst_links(overview: Overview) -> DataTable:
    sums = overview.links.groupby(["u_name", "v_name"], as_index=False)[["trains", "delay_gained_sec"]].sum()
    worst = sums[sums.delay_gained_sec > 0].nlargest(_WORST_LINKS, "delay_gained_sec")
    minutes = (worst.delay_gained_sec / 60 / len(overview.by("day"))).round(1)
    return DataTable(
        "Where time is lost",
        "The links on which trains gain most delay, both ways together, less what they recover there.",
        pd.DataFrame({"Link": worst.u_name + " \N{EN DASH} " + worst.v_name, "Min a day": minutes}),
        bar="Min a day",
        width="narrow",
    )


def _by_day(days: pd.DataFrame, tier: Summary | None, worst_day: date) -> Chart:
    late = 100 - days.on_time_pct
    bars = go.Bar(
        x=days.index.strftime("%F"),
        y=late,
        width=0.8 * _DAY_MS,
        marker={"color": np.where(days.index.date == worst_day, RED, BLUE), "line_width": 0, "cornerradius": "20%"},
        customdata=days[["journeys", "mean_delay_min"]],
        hovertemplate=tooltip(
            "<b>%{x|%a %-d %b %Y}</b>",
            "%{y:.1f}% of %{customdata[0]:,} journeys late",
            "%{customdata[1]:.1f} min on average",
        ),
    )
    plot = figure([bars], y="Journeys late (%)", height=240, hovermode="x", yaxis_rangemode="tozero")
    if len(days) < 7:
        plot.update_xaxes(tickvals=bars.x, tickformat="%-d %b %Y")
    if tier:
        half_day = pd.Timedelta(hours=12)
        first, last = pd.Timestamp(tier.test_first_day), pd.Timestamp(tier.test_last_day)
        plot.add_vrect(
            max(first, days.index[0]) - half_day,
            min(last, days.index[-1]) + half_day,
            fillcolor=translucent(BLUE, 0.08),
            line_width=0,
            layer="below",
        )
    caption = "The share of each day's journeys that ended six minutes late or more. The red day unfolds below."
    return Chart("Day by day", caption + " The tier's test period is shaded." * bool(tier), plot, width="full")


def _by_month(months: pd.DataFrame) -> Chart:
    bars = _delay_bars(months, months.index.strftime("%B %Y"), x=months.index.strftime("%F"))
    bars.update(xperiod="M1", xperiodalignment="start")
    every = int(np.ceil(len(pd.date_range(months.index[0], months.index[-1], freq="MS")) / 6))
    axis = {"dtick": f"M{every}", "tick0": bars.x[0], "tickformat": "%b<br>%Y", "tickangle": 0}
    plot = figure([bars], y="Mean delay (min)", height=260, xaxis=axis, bargap=0.3)
    return Chart("Delay by month", _highest("month", bars), plot, width="narrow")


def _by_hour(every_hour: pd.DataFrame) -> Chart:
    hours = every_hour[every_hour.journeys >= every_hour.journeys.max() / 100]  # one night train would dwarf the rest
    bars = _delay_bars(hours, [f"{hour}:00 to {hour + 1}:00" for hour in hours.index], x=list(hours.index))
    axis = {"range": [-0.6, 23.6], "tickvals": [0, 6, 12, 18], "ticktext": ["0:00", "6:00", "12:00", "18:00"]}
    plot = figure([bars], "Planned end", "Mean delay (min)", height=260, xaxis=axis)
    left_out = " Hours with hardly a train are left out." * (len(hours) < len(every_hour))
    return Chart("Delay by hour", _highest("hour", bars) + left_out, plot, width="narrow")


def _by_type(types: pd.DataFrame) -> Chart:
    common = types.head(_MAX_TYPES)
    bars = _delay_bars(common, common.index.map(escaped))
    bars.update(x=bars.y, y=None, orientation="h")
    plot = figure([bars], "Mean delay (min)", height=260, yaxis=category_axis(common.index, 12), bargap=0.3)
    plot.update_xaxes(showgrid=True, zeroline=True).update_yaxes(autorange="reversed")
    caption = "By the relation's first word, the commonest first."
    left_out = f" {len(types) - len(common):,} rarer ones are left out." * (len(types) > len(common))
    return Chart("Delay by train type", caption + left_out, plot, width="narrow")


def _delay_bars(groups: pd.DataFrame, names: Any, x: Any = None) -> go.Bar:
    delay = groups.mean_delay_min.to_numpy()
    return go.Bar(
        x=x,
        y=delay,
        marker_color=np.where((delay == delay.max()) & (len(delay) > 1), RED, BLUE),
        hovertext=list(names),
        customdata=groups[["journeys", "on_time_pct"]],
        hovertemplate=tooltip(
            "<b>%{hovertext}</b>",
            "%{value:.1f} min late on average",
            "%{customdata[1]:.1f}% of %{customdata[0]:,} journeys on time",
        ),
    )


def _highest(period: str, bars: go.Bar) -> str:
    which = "worst" if len(bars.y) > 1 else "only"
    return f"The {which} {period} is {bars.hovertext[bars.y.argmax()]}, with {bars.y.max():.1f} minutes."


def _cleaning(folder: DataFolder) -> list[DataTable]:
    counts = select(folder, sql.query("report/cleaning.sql"))
    if counts.empty:
        return []
    dropped, repaired = counts[counts.action == "dropped"], counts[counts.action != "dropped"]
    return [
        DataTable(
            "What cleaning dropped",
            f"{counted(int(dropped['count'].sum()), 'journey')}, or {dropped.share_pct.sum():.2f}%, each under the "
            "first rule it broke. They are listed in silver.rejected_journeys.",
            pd.DataFrame({"Why": dropped.description, "Journeys": dropped["count"]}),
            bar="Journeys",
        ),
        DataTable(
            "What it repaired, and what it could not",
            "Small faults in the journeys that were kept. The counts by month are in silver.cleaning_counts.",
            pd.DataFrame({"What": repaired.description, "Cases": repaired["count"]}),
            bar="Cases",
        ),
    ]
