import re
import runpy
from pathlib import Path

import pytest

from ride_pipeline_tests.promises import offered, promised

ROOT = Path(__file__).parents[1]


def test_all_that_was_promised_is_still_there():
    assert promised() - offered() == set()


def test_all_that_is_offered_is_listed():
    assert offered() - promised() == set(), "Run `make docs`."


def test_the_generated_pages_are_current():
    generator = runpy.run_path(str(ROOT / "docs/generate.py"))
    for path in generator["PAGES"]:
        assert path.read_text(encoding="utf-8") == generator["text_of"](path), "Run `make docs`."


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
