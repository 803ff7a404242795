"""A real Chromium, for tests of pages. Import the fixtures `chromium` and `visit` into a conftest.py."""

import shutil
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 740}


@dataclass
class Visit:
    page: Page
    errors: list[str] = field(default_factory=list)  # uncaught, or written to the console
    requests: list[str] = field(default_factory=list)  # for anything but the page itself


@pytest.fixture(scope="module")
def chromium():
    """By module, since Playwright keeps an event loop running that other tests must not meet."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def visit(chromium):
    """`visit(url)` opens a page, and gives it with its errors and requests, which go on being recorded."""

    def open_page(url, viewport=LAPTOP):
        seen = Visit(page := chromium.new_page(viewport=viewport))
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and seen.errors.append(message.text))
        page.on("request", lambda request: request.url != url and seen.requests.append(request.url))
        page.goto(url)
        return seen

    return open_page
