"""The section on the benchmark's tables: the RIDE paper's figures 7, 13, 16 and 18, and what cleaning did."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.report.blocks import Block, Chart, DataTable, Heading, Placeholder, Section
from ride_pipeline.report.distributions import HEIGHT, box_plot, commonest, counts_by, histogram, quantiles
from ride_pipeline.report.queries import Silver
from ride_pipeline.report.time_series import monthly_lines
from ride_pipeline.runtime.text import counted
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.weather import WEATHER

_MAX_CATEGORIES = 9
_BOXES = "A box holds the middle half, with a line at the median. Outliers are left out."
_EVENT_TYPES = {"A": "Arrival", "D": "Departure", "P": "Passage"}
_WEATHER = {  # the title, the unit, the finest bin, and whether most hours have none of it
    "temperature": ("Temperature", "°C", 1, False),
    "rain": ("Rain", "mm an hour", 0.1, True),
    "snowfall": ("Snowfall", "cm an hour", 0.1, True),
    "humidity": ("Relative humidity", "%", 1, False),
    "wind": ("Wind speed", "km/h", 1, False),
}
# The first WMO code of each kind of weather, as Open-Meteo uses them. Showers count as rain or snow.
_WEATHER_CODES = {0: "Clear", 1: "Cloudy", 4: "Other", 45: "Fog", 50: "Drizzle", 60: "Rain", 70: "Snow"}
_WEATHER_CODES |= {80: "Rain", 85: "Snow", 87: "Other", 95: "Thunderstorm", 100: "Other"}


def dataset_section(silver: Silver) -> Section:
    blocks = [*_events(silver), *_journeys(silver), *_line_sections(silver), *_weather(silver), *_cleaning(silver)]
    introduction = (
        "The tables that models learn from, described as in the RIDE paper. They hold the journeys that its cleaning "
        "keeps, and count a run-through as an event, so their delays are not the punctuality above. "
        "A histogram's outer bars take in the extremes."
    )
    if not is_infrabel(silver.folder):
        introduction += " Lengths are straight lines between stations, or estimates where one has no position."
    return Section("dataset", "The dataset", introduction, blocks or [Placeholder("Nothing yet", "", ["ride build"])])


def _chart(title: str, caption: str, plot: go.Figure) -> Chart:
    return Chart(title, caption, plot, width="narrow")


def _median(counts: pd.Series, unit: str) -> str:
    return f"The median is {round(quantiles(counts, [0.5])[0], 1) + 0:g} {unit}.".replace(" %", "%")


def _events(silver: Silver) -> Iterator[Block]:
    rows = silver.by_month("event_counts", EVENTS)
    if (delays := counts_by(rows, "delay_min")).empty:
        return
    years = {str(year): counts_by(of_year, "delay_min") for year, of_year in rows.groupby("year")}
    months = {"Mean delay": rows.dropna(subset="month").set_index("month").mean_delay_min}
    monthly = monthly_lines(months, "Mean delay (min)", "%{y:.1f} min", HEIGHT)
    types = counts_by(rows, "event_type").rename(_EVENT_TYPES)
    yield Heading("Events", f"{counted(delays.sum(), 'event')}. The paper's figure 13.", width="full")
    caption = _median(delays, "min")
    yield Chart("Delay of an event", caption, histogram(delays, "Delay (min)", "events", step=0.5))
    yield Chart("Delay by year", _BOXES, box_plot(years, "Delay (min)"))
    yield Chart("Mean delay by month", "Over all events.", monthly.update_yaxes(rangemode="tozero"))
    yield Chart("Kinds of event", "A stop with equal planned times counts as a passage.", commonest(types, "events"))


def _journeys(silver: Silver) -> Iterator[Block]:
    links = silver.select("select link_id, distance_m from silver.node_links")
    lengths = links.set_index("link_id").distance_m.reindex(range(1, links.link_id.to_numpy().max(initial=1) + 1))
    rows = silver.by_month("journey_counts", JOURNEYS, lengths=lengths.replace(np.nan, None).tolist())
    if (events := counts_by(rows, "events")).empty:
        return
    yield Heading("Journeys", f"{counted(events.sum(), 'journey')}. The paper's figure 16.", width="full")
    for noun in ("operator", "relation"):
        names = counts_by(rows, noun)
        if list(names.index) != ["Unknown"]:
            yield _chart(
                f"{noun.capitalize()}s", f"The commonest first, of {len(names):,} in all.", commonest(names, "journeys")
            )
    yield _chart("Events in a journey", _median(events, "events"), histogram(events, "Events", "journeys"))
    if len(km := counts_by(rows, "length_km")):
        unknown = int(events.sum() - km.sum())
        caption = _median(km, "km") + f" It is unknown for {counted(unknown, 'journey')}." * bool(unknown)
        yield _chart("Length of a journey", caption, histogram(km, "Length of its path (km)", "journeys", step=0.5))
    if silver.has_trips and len(final := silver.query("final_delays")):
        common = counts_by(final, "category").nlargest(_MAX_CATEGORIES).index
        groups = {name: counts_by(final[final.category == name], "delay_min") for name in common}
        yield _chart("Final delay by kind of train", _BOXES, box_plot(groups, "Delay at the destination (min)"))


def _line_sections(silver: Silver) -> Iterator[Block]:
    sections = silver.query("line_sections").dropna()
    if sections.empty:
        return
    km, points = sections.length_km.value_counts(), sections.points.value_counts()
    caption = (
        f"{counted(len(sections), 'section')}, of {sections.length_km.sum():,.0f} km in all. The paper's figure 7."
    )
    yield Heading("Line sections", caption, width="full")
    yield Chart("Length of a section", _median(km, "km"), histogram(km, "Length (km)", "sections", step=0.1))
    yield Chart("Points on a section", "Its two ends included.", histogram(points, "Points", "sections"))


def _weather(silver: Silver) -> Iterator[Block]:
    if not silver.has_weather:
        return
    rows = silver.by_month("weather_counts", WEATHER)
    yield Heading("Weather", "Every hour at every point. The paper's figure 18.", width="full")
    for column, (title, unit, step, is_rare) in _WEATHER.items():
        if len(counts := counts_by(rows, column)):
            share = counts[counts.index > 0].sum() / counts.sum()
            caption = (
                f"There is some in {share:.1%} of hours. The scale is logarithmic."
                if is_rare
                else _median(counts, unit)
            )
            plot = histogram(counts, f"{title} ({unit})", "hours", step=step, log=is_rare)
            yield _chart(title, caption, plot)
    if len(codes := counts_by(rows, "code")):
        kinds = np.array(["Other", *_WEATHER_CODES.values()])[np.digitize(codes.index, list(_WEATHER_CODES))]
        yield _chart(
            "Kinds of weather", "WMO weather codes, in groups.", commonest(codes.groupby(kinds).sum(), "hours")
        )


def _cleaning(silver: Silver) -> Iterator[Block]:
    counts = silver.query("cleaning")
    if counts.empty:
        return
    dropped, repaired = counts[counts.action == "dropped"], counts[counts.action != "dropped"]
    yield Heading("Cleaning", "What the benchmark's rules did to the source.", width="full")
    yield DataTable(
        "What cleaning dropped",
        f"{counted(int(dropped['count'].sum()), 'journey')}, or {dropped.share_pct.sum():.2f}%, each under the "
        "first rule it broke. They are listed in silver.rejected_journeys.",
        pd.DataFrame({"Why": dropped.description, "Journeys": dropped["count"]}),
        bar="Journeys",
    )
    yield DataTable(
        "What it repaired, left out, or could not resolve",
        "Small faults in the journeys that were kept. The counts by month are in silver.cleaning_counts.",
        pd.DataFrame({"What": repaired.description, "Cases": repaired["count"]}),
        bar="Cases",
    )
