import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

from tools.book import SITE

BROWSERS = ["chromium", "chromium-browser", "google-chrome", "chrome"]
PATIENCE = 180  # seconds; only there to end a hang


@pytest.fixture(scope="module")
def built():
    if not (SITE / "index.html").exists():
        pytest.skip("the book is not built; run python tasks.py book")


@pytest.fixture(scope="module")
def served(built):
    """The address of the built site, on a sub-path of a server."""
    handler = partial(SimpleHTTPRequestHandler, directory=SITE.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SITE.name}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    chosen = os.environ.get("GPMLMPC_CHROMIUM")
    path = next(filter(None, map(shutil.which, [chosen] if chosen else BROWSERS)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("GPMLMPC_REQUIRE_BROWSER") else pytest.skip
        stop("no Chromium was found on PATH or at GPMLMPC_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def watched_page(browser):
    """Opens a page that can reach no other host. Its `faults` list errors, and attempts to."""

    @contextmanager
    def opened(**options):
        page = browser.new_page(**options)
        page.set_default_timeout(1000 * PATIENCE)
        page.faults = []

        def refuse(route):
            page.faults.append(f"request to {route.request.url}")
            route.abort()

        page.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        yield page
        page.close()

    return opened


@pytest.fixture
def tab(watched_page):
    """A watched page whose `faults` also list the errors on its console."""
    with watched_page() as page:
        page.on("console", lambda note: note.type == "error" and page.faults.append(str(note)))
        yield page


@pytest.fixture(scope="module")
def jupyterlab(browser):
    """Serves a notebook from a JupyterLab that has its own `settings`; yields its address."""

    @contextmanager
    def serving(notebook, settings):
        folder = notebook.parent
        for plugin, values in settings.items():
            file = folder / f"lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
            file.parent.mkdir(parents=True)
            file.write_text(json.dumps(values))
        own = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"], str(folder))
        command = [
            *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
            "--expose-app-in-browser",
            "--LabApp.news_url=None",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]
        environment = os.environ | own | {"GPMLMPC_WIDGETS": ""}
        with subprocess.Popen(command, cwd=folder, env=environment) as server:
            try:
                deadline = time.monotonic() + PATIENCE
                while not list(folder.glob("jpserver-*-open.html")):  # written after the .json
                    assert server.poll() is None and time.monotonic() < deadline, "no JupyterLab"
                    time.sleep(0.2)
                info = json.loads(next(folder.glob("jpserver-*.json")).read_text())
                yield f"{info['url']}lab/tree/{notebook.name}?token={info['token']}"
            finally:
                server.terminate()

    return serving
