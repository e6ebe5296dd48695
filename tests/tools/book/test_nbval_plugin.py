import os
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools.book import ROOT
from tools.book.execution import Cache, read

# Keeps the outputs beside the notebook, and not among those of the book.
CONFTEST = """
from pathlib import Path
from tools.book import execution, nbval_plugin
nbval_plugin._cache = lambda: execution.Cache(Path(__file__).parent)
"""


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.slow
def test_a_chapter_runs_in_an_empty_folder_and_is_kept_only_with_frames(tmp_path, live):
    cells = [
        "import os; assert os.listdir() == []; open('written.txt', 'w').close()",
        f"assert (os.environ.get('GPMLMPC_WIDGETS') == 'frames') is {not live}; print('kept')",
    ]
    nbformat.write(new_notebook(cells=list(map(new_code_cell, cells))), tmp_path / "chapter.ipynb")
    (tmp_path / "conftest.py").write_text(CONFTEST)
    (tmp_path / "requirements.txt").touch()
    options = ["--nbval-lax", "--nbval-current-env", "-p", "tools.book.nbval_plugin"]
    subprocess.run(
        [sys.executable, "-m", "pytest", *options, *["--live-widgets"] * live, "chapter.ipynb"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "GPMLMPC_WIDGETS": ""},
        check=True,
    )
    assert not (tmp_path / "written.txt").exists()
    kept = Cache(tmp_path).folder / "chapter.ipynb"
    assert not kept.exists() if live else read(kept).cells[1].outputs[0].text == "kept\n"
