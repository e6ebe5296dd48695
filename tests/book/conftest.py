import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = ["chromium", "chromium-browser", "google-chrome", "chrome"]


@pytest.fixture(scope="module")
def browser():
    chosen = os.environ.get("GPMLMPC_CHROMIUM")
    path = next(filter(None, map(shutil.which, [chosen] if chosen else BROWSERS)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("GPMLMPC_REQUIRE_BROWSER") else pytest.skip
        stop("no Chromium was found on PATH or at GPMLMPC_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def tab(browser):
    """A page that can reach no other host. `tab.faults` lists errors, and attempts to reach one."""
    page = browser.new_page()
    page.set_default_timeout(180_000)
    page.faults = []

    def refuse(route):
        page.faults.append(f"request to {route.request.url}")
        route.abort()

    page.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("console", lambda note: note.type == "error" and page.faults.append(str(note)))
    yield page
    page.close()
