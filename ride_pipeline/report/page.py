"""Assemble the sections into one HTML file, with its styles, scripts and data inside."""

from collections import defaultdict
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from ride_pipeline.benchmark.leaderboard import Standing, leaderboard
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.report.blocks import Placeholder, Section
from ride_pipeline.report.queries import Overview
from ride_pipeline.report.sections.benchmark import benchmark_section
from ride_pipeline.report.sections.checks import Checks, checks_section, read_checks
from ride_pipeline.report.sections.data import data_section, section_without_journeys
from ride_pipeline.report.sections.disruption import disruption_section, worst_day
from ride_pipeline.report.sections.studies import studies_section
from ride_pipeline.sources.ingest.outcome import counted
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_report(folder: DataFolder, tier: str | None, path: Path) -> None:
    """Write the report to `path`. Without a tier, it covers the data alone."""
    built = BuiltTier(folder, tier) if tier else None
    summary = built.artifacts.summary if built else None
    overview, checks = Overview.read(folder), read_checks(folder, tier)
    standings = leaderboard(folder, tier) if tier else []

    if overview:
        worst = worst_day(overview.by("day"), built)
        sections = [
            data_section(folder, overview, summary, worst.day),
            disruption_section(folder, overview.rail_map, worst),
        ]
    else:
        sections = [section_without_journeys(folder)]
    if built:
        rail_map = overview.rail_map if overview else None
        sections += [benchmark_section(built, standings), studies_section(folder, built.name, rail_map)]
    else:
        missing = Placeholder("No tier is built", "Models and studies need a tier.", ["ride build --tier T"])
        sections.append(Section("benchmark", "The benchmark", "", [missing]))
    page = _TEMPLATES.get_template("page.html").render(
        tier=tier,
        summary=summary,
        made_up=folder.settings.made_up or bool(summary and summary.made_up),
        period=_period(overview) if overview else None,
        headlines=_headlines(overview, standings, checks),
        sections=[*sections, checks_section(checks)],
        sources=_sources(folder),
        written_at=datetime.now().astimezone(),
        version=version("ride-pipeline"),
        plotly=get_plotlyjs(),
    )
    write_text(path, page)


def _period(overview: Overview) -> str:
    days = overview.by("day").index
    first, last = (f"{day.day} {day:%B %Y}" for day in days[[0, -1]])
    return f"{counted(len(days), 'day')} of traffic, " + (f"on {first}" if first == last else f"from {first} to {last}")


def _headlines(overview: Overview | None, standings: list[Standing], checks: Checks) -> dict[str, str]:
    """Return the figures at the top of the page, by label."""
    found = {}
    if overview:
        total = overview.total
        found["journeys"] = f"{total.journeys:,}"
        found["on time"] = f"{total.on_time_pct:.1f}%"
        found["mean delay"] = f"{total.mean_delay_min:.1f} min"
    if standings and not standings[0].stale:
        found[f"forecast error of {standings[0].model}"] = f"{standings[0].mae:.0f} s"
    return found | {"checks met": f"{checks.counts['passed']:,} of {checks.counts.total():,}"}


def _sources(folder: DataFolder) -> dict[tuple[str, str], list[RawFile]]:
    """Group the raw files by kind and licence."""
    sources = defaultdict(list)
    for raw in raw_files(folder):
        sources[raw.kind.replace("_", " "), raw.licence].append(raw)
    return sources
