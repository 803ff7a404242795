"""Assemble the sections into one HTML file, with its styles, scripts and data inside."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from ride_pipeline.benchmark.leaderboard import Standing, leaderboard
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.report.blocks import Placeholder, Section
from ride_pipeline.report.queries import Silver
from ride_pipeline.report.sections.benchmark import benchmark_section
from ride_pipeline.report.sections.checks import Checks, checks_section, read_checks
from ride_pipeline.report.sections.dataset import dataset_section
from ride_pipeline.report.sections.disruption import disruption_section, worst_day
from ride_pipeline.report.sections.live import live_section
from ride_pipeline.report.sections.punctuality import punctuality_section
from ride_pipeline.report.sections.studies import studies_section
from ride_pipeline.report.sections.time_lost import time_lost_section
from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.sources.weather.coverage import WEATHER_FILE
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_KINDS_OF_FILE = {
    "monthly": "Monthly punctuality",
    "daily": "Daily punctuality",
    "points": "Operational points",
    "sections": "Line sections",
    "open_meteo": "Weather from Open-Meteo",
    "release": "The RIDE authors' tables",
    "release_core": "The RIDE authors' snapshots",
}


def write_report(folder: DataFolder, tier: str | None, path: Path) -> None:
    """Write the report to `path`. Without a tier, it covers the data alone."""
    built = BuiltTier(folder, tier) if tier else None
    summary = built.artifacts.summary if built else None
    checks, standings = read_checks(folder, tier), leaderboard(folder, tier) if tier else []
    with open_catalog(folder) as db:
        silver = Silver(folder, db)
        page = _TEMPLATES.get_template("page.html").render(
            tier=tier,
            summary=summary,
            railway=folder.settings.railway,
            made_up=folder.settings.made_up or bool(summary and summary.made_up),
            period=_period(silver.days.index) if len(silver.days) else None,
            headlines=_headlines(silver, standings, checks),
            sections=[*_sections(silver, built, standings), checks_section(checks)],
            from_infrabel=is_infrabel(folder),
            has_weather=silver.has_weather,
            own_weather=bool(raw_files(folder, WEATHER_FILE)),
            sources=_sources(folder),
            written_at=datetime.now().astimezone(),
            version=version("ride-pipeline"),
            plotly=get_plotlyjs(),
        )
    write_text(path, page)


def _sections(silver: Silver, tier: BuiltTier | None, standings: list[Standing]) -> Iterator[Section]:
    if silver.days.measured.any():
        worst = worst_day(silver.days, tier)
        yield punctuality_section(silver, tier.artifacts.summary if tier else None, worst.day)
        yield time_lost_section(silver)
        yield disruption_section(silver, worst)
    else:
        why = "Silver has no train whose arrival at its destination was observed."
        missing = Placeholder("No punctuality yet", why, ["ride build", "ride status"])
        yield Section("punctuality", "Punctuality", "", [missing])
    if silver.folder.settings.live:
        yield live_section(silver.folder)
    yield dataset_section(silver)
    if tier:
        yield benchmark_section(silver, tier, standings)
        yield studies_section(silver, tier.name)
    else:
        missing = Placeholder("No tier is built", "Models and studies need a tier.", ["ride build --tier T"])
        yield Section("benchmark", "The benchmark", "", [missing])


def _period(days: pd.DatetimeIndex) -> str:
    first, last = (f"{day.day} {day:%B %Y}" for day in days[[0, -1]])
    return f"{counted(len(days), 'day')} of traffic, " + (f"on {first}" if first == last else f"from {first} to {last}")


def _headlines(silver: Silver, standings: list[Standing], checks: Checks) -> dict[str, str]:
    """Return the figures at the top of the page, by label."""
    found = {}
    if silver.days.measured.any():
        total = silver.total
        found["trains"] = f"{total.trains:,.0f}"
        found["on time"] = f"{total.on_time_pct:.1f}%"
        if silver.caveats.measured_on_the_way and pd.notna(total.at_destination_pct):
            found["on time at the destination"] = f"{total.at_destination_pct:.1f}%"
        found["mean delay"] = f"{total.mean_delay_min:.1f} min"
    if standings and not standings[0].earlier_tier and not standings[0].leaks:
        found[f"forecast error of {standings[0].model}"] = f"{standings[0].mae:.0f} s"
    return found | {"checks met": f"{checks.counts['passed']:,} of {checks.counts.total():,}"}


def _sources(folder: DataFolder) -> dict[tuple[str, str], list[RawFile]]:
    """Group the raw files by kind and licence."""
    sources = defaultdict(list)
    for raw in raw_files(folder):
        sources[_KINDS_OF_FILE.get(raw.kind, raw.kind.replace("_", " ").capitalize()), raw.licence].append(raw)
    return sources
