"""Making a report and reading it, with a browser and without."""

import html
import re

from ride_pipeline.report.page import write_report
from ride_pipeline.report.queries import Silver
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.sources import tiny_files as tiny


def tiny_folder(tmp_path, journeys, names=None):
    def named(rows, *columns):
        return tiny.changed(rows, columns, lambda name: (names or {}).get(name, name))

    folder = DataFolder(tmp_path / "data")
    tiny.take(folder, "points.csv", named(tiny.points(), "longnamedutch"))
    tiny.take(folder, "sections.csv", tiny.sections())
    tiny.take(folder, "<i>month.csv", named(journeys, "PTCAR_LG_NM_NL", "RELATION"))
    return folder


def text_of(path):
    """What a reader sees, less the figures."""
    markup = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def written(folder, tier=None):
    write_report(folder, tier, path := folder.root / "page.html")
    return path


def drawn(visit, path, **options):
    seen = visit(path.as_uri(), **options)
    seen.page.wait_for_selector("body.drawn")
    return seen


def card(page, title):
    return page.locator("article", has=page.locator("h3", has_text=title))


def traces(page, title, field):
    """A field of each of a figure's traces, as Plotly has it now."""
    script = "(plot, field) => plot._fullData.map(trace => Array.from(trace[field] ?? []))"
    return card(page, title).locator(".plot").evaluate(script, field)


def blocks_of(folder, section):
    """The blocks that `section(silver)` makes, by title."""
    with open_catalog(folder) as db:
        made = section(Silver(folder, db))
        return {block.title: block for block in getattr(made, "blocks", made)}
