"""From the served site to a running chapter, for a reader who has only Python and Jupyter."""

import os
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import tasks
from tools.book import BOOK, SITE
from tools.book.addresses import Addresses
from tools.book.claims import is_claim
from tools.book.execution import code_cells, read

pytestmark = [pytest.mark.site, pytest.mark.usefixtures("built")]

CHAPTER = "01_gp_regression"
RUN = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
notebook.cells = notebook.cells[: int(sys.argv[2])]
nbformat.write(nbclient.execute(notebook), "executed.ipynb")
"""


def test_a_downloaded_chapter_installs_the_sites_wheel_and_runs(tab, served, tmp_path):
    if Addresses.from_environment().site:
        pytest.skip("this site was built to be served from GPMLMPC_SITE_URL")
    tab.goto(f"{served}/book/{CHAPTER}.html")
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Download this page as a notebook").click()
    download.value.save_as(chapter := tmp_path / download.value.suggested_filename)

    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    executable = tasks.interpreter(tmp_path / "venv")
    ours = ("PYTHONPATH", "GPMLMPC_WIDGETS")
    environment = {name: value for name, value in os.environ.items() if name not in ours} | {
        "PATH": os.pathsep.join([str(executable.parent), os.environ["PATH"]]),
        "JUPYTER_PREFER_ENV_PATH": "1",
        "PIP_NO_COMPILE": "0",  # which, to pip, means that it does not compile
        "no_proxy": f"{urlsplit(served).hostname},{os.environ.get('no_proxy', '')}",
    }

    def python(*arguments):
        command = [executable, *map(str, arguments)]
        return subprocess.call(command, cwd=tmp_path, env=environment)

    if python("-m", "pip", "install", "--quiet", "--retries=1", "nbclient", "ipykernel"):
        stop = pytest.fail if os.environ.get("GPMLMPC_REQUIRE_BROWSER") else pytest.skip
        stop("pip could not install Jupyter into the empty environment")
    assert python("-c", "import gpmlmpc_lite") != 0

    assert python("-c", RUN, chapter, len(read(chapter).cells)) == 0
    install, *cells = code_cells(read(tmp_path / "executed.ipynb"))
    assert install.outputs[0].text.startswith("Installing")
    assert any("image/png" in out.get("data", {}) for cell in cells for out in cell.outputs)
    (origin,) = (tmp_path / "venv").rglob("gpmlmpc_lite-*.dist-info/direct_url.json")
    assert f"{served}/wheel/" in origin.read_text()

    assert python("-c", RUN, chapter, 1) == 0
    assert read(tmp_path / "executed.ipynb").cells[0].outputs == []


@pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_themes_download_button_offers_the_readers_notebook_too(path):
    assert f"_sources/book/{path.name}" in (SITE / f"book/{path.stem}.html").read_text("utf-8")
    cells = read(SITE / "_sources/book" / path.name).cells
    assert cells[0].id == "install-the-package" and not any(map(is_claim, cells))


def test_the_page_on_installation_offers_the_wheel_and_no_placeholder(tab, served):
    tab.goto(f"{served}/book/reference/installation.html")
    (wheel,) = (SITE / "wheel").iterdir()
    with tab.expect_download() as download:
        tab.get_by_role("link", name=wheel.name).click()
    assert download.value.path().read_bytes() == wheel.read_bytes()
    assert "ADDRESS\n" not in tab.locator("article").first.inner_text()
    assert "executablebooks/jupyter-book" not in tab.content()
