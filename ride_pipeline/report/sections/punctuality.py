"""The section on punctuality: on the map, over time, by kind of train and by weather, with rankings."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.gold.tier.reader import Summary
from ride_pipeline.report.blocks import Block, Chart, DataTable, Placeholder, Section
from ride_pipeline.report.charts import BLUE, RED, escaped, figure, tooltip, translucent
from ride_pipeline.report.maps import colour_scale
from ride_pipeline.report.queries import Silver
from ride_pipeline.report.time_series import monthly_lines, shade, shade_missing_months
from ride_pipeline.runtime.text import counted
from ride_pipeline.store.railway import is_infrabel

_RANKED = 10
_MAX_CATEGORIES = 9
_DAY_MS = 86_400_000
_HEIGHT = 260


def punctuality_section(silver: Silver, tier: Summary | None, worst_day: date) -> Section:
    blocks = [_network(silver), _by_day(silver, tier, worst_day), _by_month(silver)]
    if silver.has_trips:
        groups = silver.query("punctuality_by_group")
        blocks += [_by_hour(groups[groups.by_hour]), _by_category(groups[~groups.by_hour]), _by_weather(silver)]
    stations = silver.points[silver.points.is_station].rename(columns={"op_name": "name", "arrivals": "measured"})
    relations = silver.select(
        "select train_relation as name, coalesce(measured, journeys) as measured, on_time_pct, "
        "mean_delay_sec / 60 as mean_delay_min from silver.punctuality_by_relation where name is not null"
    )
    blocks += _rankings(stations, "station", "arrival", len(silver.days))
    blocks += _rankings(relations, "relation", "train", len(silver.days))
    return Section("punctuality", "Punctuality", _definition(silver), blocks, list(_notes(silver)))


def _definition(silver: Silver) -> str:
    on_time = f"A train is on time if it is under {silver.threshold} late"
    if not silver.has_trips:
        return f"{on_time} at its last event."
    if not silver.caveats.measured_on_the_way:
        return f"{on_time} at its destination."
    return (
        f"{on_time} where Infrabel measures it: at its first station in Brussels' North-South junction if it runs "
        "through there, and else at its destination."
    )


def _notes(silver: Silver) -> Iterator[str]:
    total, caveats = silver.total, silver.caveats
    if not silver.has_trips:
        yield (
            "An earlier release built this folder. Until you run “ride build”, these figures count only the trains "
            "that the benchmark keeps, and take a run-through for an arrival."
        )
    elif caveats.judged_otherwise:
        yield "The threshold has changed since the last build, and these figures use the earlier one. Run “ride build”."
    if caveats.release_months:
        yield (
            f"{counted(caveats.release_months, 'month')} came as the RIDE authors' tables. Those lack the trains that "
            "their cleaning dropped, among them the latest, and do not tell a short stop from a run-through."
        )
    if caveats.provisional_days:
        yield f"Provisional until the monthly file comes: {counted(caveats.provisional_days, 'day')}."
    if not is_infrabel(silver.folder):
        yield "TIDES does not mark timing points, so a junction or yard that has stop times may be ranked as a station."
    if total.cancelled:
        yield f"Cancelled, and counted neither as on time nor as late: {counted(int(total.cancelled), 'train')}."
    if (unknown := int(total.trains - total.measured - total.cancelled)) > 0:
        yield f"Left out of the shares, since their arrival there was not observed: {counted(unknown, 'train')}."


def _network(silver: Silver) -> Block:
    title, served = "The network, by traffic and delay", silver.points[silver.points.arrivals > 0]
    points = served.dropna(subset=["lat", "lon"]).sort_values("arrivals")
    if points.empty:
        return Placeholder(title, "No station at which trains arrive has a known position.", width="full")
    lowest, highest = points.mean_delay_min.quantile([0.03, 0.97])  # a few odd points must not wash out the rest
    largest = np.interp(len(points), [30, 500, 2000], [19, 11, 8])
    sizes = largest * (0.3 + 0.7 * np.sqrt(points.arrivals / points.arrivals.max()))
    dots = go.Scatter(
        silver.rail_map.xy(points),
        mode="markers",
        marker=colour_scale("Mean delay (min)", lowest, max(highest, lowest + 0.1))
        | {"color": points.mean_delay_min, "size": sizes, "line_width": 1 if len(points) < 500 else 0},
        text=points.op_name.map(escaped),
        customdata=np.column_stack([points.arrivals / len(silver.days), points.on_time_pct]),
        hovertemplate=tooltip(
            "<b>%{text}</b>",
            "%{customdata[0]:,.1f} arrivals a day",
            "%{marker.color:.1f} min late on average",
            "%{customdata[1]:.1f}% on time",
        ),
    )
    caption = "Thicker lines and larger dots have more trains. A dot's colour is the mean delay on arrival there."
    if unplaced := len(served) - len(points):
        caption += f" No position is known for {counted(unplaced, 'station')}, which only the maps leave out."
    return Chart(title, caption, silver.rail_map.figure([dots], widest_track=largest / 2.4), width="full")


def _by_day(silver: Silver, tier: Summary | None, worst_day: date) -> Chart:
    days, half_day = silver.days, pd.Timedelta(hours=12)
    bars = _late_bars(days, days.index.strftime("%a %d %b %Y"), red=days.index.date == worst_day)
    bars.update(x=days.index.strftime("%F"), width=0.8 * _DAY_MS, marker={"line_width": 0, "cornerradius": "20%"})
    plot = figure([bars], y="Trains late (%)", height=240, hovermode="x", yaxis_rangemode="tozero")
    if len(days) < 7:
        plot.update_xaxes(tickvals=bars.x, tickformat="%-d %b %Y")
    shade_missing_months(plot, silver.months.index, -half_day)
    caption = f"The share of each day's trains that were {silver.threshold} late or more. The red day unfolds below."
    if tier and tier.test_first_day <= worst_day <= tier.test_last_day:
        tested = days.loc[str(tier.test_first_day) : str(tier.test_last_day)].index
        shade(plot, tested[0] - half_day, tested[-1] + half_day, translucent(BLUE, 0.1), "")
        caption += " It is the worst of the tier's test period, which is shaded blue."
    if len(days) <= (days.index[-1] - days.index[0]).days:
        caption += " A day without data has no bar."
    return Chart("Day by day", caption, plot, width="full")


def _by_month(silver: Silver) -> Chart:
    months, series = silver.months, {"On time": silver.months.on_time_pct}
    if silver.caveats.measured_on_the_way and silver.has_trips:
        series = {"As Infrabel measures it": months.on_time_pct, "At the destination": months.at_destination_pct}
    worst = months.on_time_pct.idxmin()
    caption = (
        f"The {'worst' if len(months) > 1 else 'only'} month is {worst:%B %Y}, with {months.on_time_pct[worst]:.1f}%."
    )
    plot, shares = monthly_lines(series, "Trains on time (%)", "%{y:.1f}%", _HEIGHT), pd.concat(series)
    plot.update_yaxes(range=[max(shares.min() - 2, -0.5), min(shares.max() + 2, 100.5)])  # keeps a small change small
    return Chart("On time, by month", caption, plot, width="half" if silver.has_trips else "full")


def _by_hour(every_hour: pd.DataFrame) -> Chart:
    hours = every_hour[every_hour.measured >= every_hour.measured.max() / 100]  # one night train would dwarf the rest
    bars = _late_bars(hours, [f"{hour}:00 to {hour + 1}:00" for hour in hours.hour]).update(x=list(hours.hour))
    axis = {"range": [-0.6, 23.6], "tickvals": [0, 6, 12, 18], "ticktext": ["0:00", "6:00", "12:00", "18:00"]}
    plot = figure([bars], "Planned arrival", "Trains late (%)", height=_HEIGHT, xaxis=axis, yaxis_rangemode="tozero")
    worst = bars.y.argmax()
    caption = f"The largest share is late from {bars.hovertext[worst]}: {bars.y[worst]:.1f}%."
    return Chart(
        "Late, by hour", caption + " Hours with hardly a train are left out." * (len(hours) < len(every_hour)), plot
    )


def _by_category(categories: pd.DataFrame) -> DataTable:
    common = categories.head(_MAX_CATEGORIES).rename(columns={"category": "name"})
    left_out = f" {len(categories) - len(common):,} rarer ones are left out." * (len(categories) > len(common))
    return _late_table("Delay by kind of train", "The commonest kind comes first." + left_out, common, "kind")


def _by_weather(silver: Silver) -> Block:
    title = "Delay by weather"
    groups = silver.by_weather
    known = groups[groups.weather != "unknown"]
    if known.empty:
        return Placeholder(title, "The folder has no weather for these trains.", ["ride fetch", "ride build"])
    caption = (
        "By the weather where and when a train's punctuality is measured. Weather goes together with the season and "
        "the hour, so this shows no cause."
    )
    if unknown := int(groups.measured.sum() - known.measured.sum()):
        caption += f" It is unknown for {counted(unknown, 'train')}."
    return _late_table(title, caption, known.assign(name=known.weather.str.capitalize()), "weather")


def _late_bars(groups: pd.DataFrame, names: Sequence[str], red: Sequence[bool] | None = None) -> go.Bar:
    """Make bars of the share of late trains. The highest is red, unless `red` says which are."""
    late = 100 - groups.on_time_pct.to_numpy(float)
    return go.Bar(
        y=late,
        marker_color=np.where((late == late.max()) & (late > late.min()) if red is None else red, RED, BLUE),
        hovertext=[escaped(name) for name in names],
        customdata=groups[["measured", "mean_delay_min"]].to_numpy(float),
        hovertemplate=tooltip(
            "<b>%{hovertext}</b>",
            "%{y:.1f}% of %{customdata[0]:,} trains late",
            "%{customdata[1]:.1f} min late on average",
        ),
    )


def _late_table(
    title: str, caption: str, groups: pd.DataFrame, noun: str, unit: str = "train", bar_end: float | None = None
) -> DataTable:
    """Tabulate groups, each a `noun` with a `name`, whose `measured` counts `unit`s."""
    table = {
        noun.capitalize(): groups["name"],
        f"{unit.capitalize()}s": groups.measured,
        "Mean delay (min)": groups.mean_delay_min.round(1),
        "Late (%)": (100 - groups.on_time_pct).round(1),
    }
    return DataTable(title, caption, pd.DataFrame(table), bar="Late (%)", bar_end=bar_end)


def _rankings(groups: pd.DataFrame, noun: str, unit: str, days: int) -> list[DataTable]:
    """List the least and the most punctual groups. Those with under one `unit` a day would lead both by chance."""
    order = ["on_time_pct", "mean_delay_min", "name"]
    ranked = groups[groups.measured >= days].sort_values(order, ascending=[True, False, True])
    untimed = (ranked.mean_delay_min == 0) & (ranked.on_time_pct == 100)
    if (ranked := ranked[~untimed]).empty:
        return []
    caption = f"Of the {counted(len(ranked), noun)} with one {unit} a day or more."
    if untimed.any():
        caption += f" Left out: {untimed.sum():,} with no delay at all, as where a source copies the plan."
    if noun == "relation":
        caption += " One that was renamed counts under each name."
    worst = min(_RANKED, (len(ranked) + 1) // 2) if len(ranked) > _RANKED else len(ranked)
    ends = {"least": ranked[:worst], "most": ranked[worst:][::-1][:_RANKED]}
    latest = 100 - ranked.on_time_pct.min()
    return [
        _late_table(
            f"The {end} punctual {noun}s" if len(ranked) > _RANKED else f"Delay by {noun}",
            caption,
            rows,
            noun,
            unit,
            latest,
        )
        for end, rows in ends.items()
        if len(rows)
    ]
