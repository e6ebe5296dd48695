"""A failed claim fails the tests, and stops no build."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.book import ROOT
from tools.book.chapter import as_page
from tools.book.claims import exhaustive, warning
from tools.book.execution import Cache, read

CONFTEST = """
from pathlib import Path
from tools.book import execution, nbval_plugin
nbval_plugin._cache = lambda: execution.Cache(Path(__file__).parent)
"""
FALSE = "assert n == 2\nassert n == 1\nassert n == 3"


def chapter(path, claim, last="print('the end')"):
    check = new_code_cell(claim, metadata={"tags": ["hide-input", "claim"]})
    cells = [new_markdown_cell("# Title"), new_code_cell("n = 1"), check, new_code_cell(last)]
    nbformat.write(new_notebook(cells=cells), path)
    (path.parent / "requirements.txt").touch()
    return path


def warned(path):
    return warning({path.name: read(Cache(path.parent).folder / path.name)})


def test_every_assertion_is_tried():
    code = "import numpy as np\nfor n in (1, 2): assert n > 1, n\nnp.testing.assert_equal(n, 3)"
    with pytest.raises(AssertionError) as failure:
        exec(exhaustive(f"{code}\nassert n\nassert [][0]"), {})
    lines = [line.partition("  # ")[0] for line in str(failure.value).splitlines()]
    assert lines == ["assert n > 1, n", "np.testing.assert_equal(n, 3)", "assert [][0]"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "claim, named",
    [(FALSE, ["assert n == 2", "assert n == 3"]), ("m = [][0]", ["IndexError"]), ("assert n", [])],
)
def test_the_build_finishes_and_warns_also_from_its_cache(tmp_path, claim, named):
    path = chapter(tmp_path / "a.ipynb", claim)
    for executed in ([path], []):
        assert Cache(tmp_path).refresh([path]) == executed
        lines = warned(path).splitlines()[1:]
        assert len(lines) == len(named)
        assert all(f"a.ipynb: {text}" in line for text, line in zip(named, lines, strict=True))
    _, _, check, *notes, last = as_page(read(Cache(tmp_path).folder / path.name), "").cells
    assert (check.source, check.outputs, last.outputs[0].text) == (claim, [], "the end\n")
    assert ["did not hold" in note.source for note in notes] == [True] * bool(named)


@pytest.mark.slow
def test_an_assertion_outside_a_claim_stops_the_build(tmp_path):
    path = chapter(tmp_path / "a.ipynb", "assert n", last="assert not n")
    with pytest.raises(RuntimeError, match="a.ipynb failed"):
        Cache(tmp_path).refresh([path])


@pytest.mark.slow
def test_nbval_names_every_failed_claim_and_keeps_only_chapters_that_ran(tmp_path):
    kept = chapter(tmp_path / "a.ipynb", FALSE)
    chapter(tmp_path / "b.ipynb", "assert n < 0", last="1 / 0")
    (tmp_path / "conftest.py").write_text(CONFTEST)
    options = ["--nbval-lax", "--nbval-current-env", "-p", "tools.book.nbval_plugin"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "a.ipynb", "b.ipynb"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "3 failed" in done.stdout
    for text in ("of a.ipynb", "n == 2  #", "n == 3  #", "of b.ipynb", "n < 0  #", "ZeroDivision"):
        assert text in done.stdout
    assert "n == 1  #" not in done.stdout
    assert Cache(tmp_path).refresh([kept]) == [] and "assert n == 3" in warned(kept)
    assert not (Cache(tmp_path).folder / "b.ipynb").exists()
