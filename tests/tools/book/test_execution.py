import os

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.book.execution import Cache, read


@pytest.fixture
def root(tmp_path):
    (tmp_path / "gpmlmpc_lite").mkdir()
    (tmp_path / "gpmlmpc_lite/part.py").write_text("a = 1")
    (tmp_path / "requirements.txt").write_text("numpy==2")
    return tmp_path


def write(root, code, prose="# Title"):
    notebook = new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)])
    nbformat.write(notebook, root / "chapter.ipynb")
    return root / "chapter.ipynb"


def test_new_prose_is_set_beside_the_kept_outputs(root):
    code = "import os; print(os.environ['GPMLMPC_WIDGETS'], end='')"
    path = write(root, code)
    assert Cache(root).refresh([path]) == [path]
    assert Cache(root).refresh([write(root, code, "# New title")]) == []
    prose, cell = read(Cache(root).folder / path.name).cells
    assert prose.source == "# New title"
    assert cell.outputs == [new_output("stream", text="frames")]


@pytest.mark.parametrize(
    "changed", ["gpmlmpc_lite/part.py", "gpmlmpc_lite/a.js", "requirements.txt"]
)
def test_a_change_to_the_software_is_a_change_to_every_chapter(root, changed):
    notebook = read(write(root, "1"))
    before = Cache(root).key(notebook)
    (root / changed).write_text("other")
    assert Cache(root).key(notebook) != before


def test_changed_code_is_executed_and_its_failure_names_the_chapter(root):
    Cache(root).store("chapter.ipynb", read(write(root, "1")))
    with pytest.raises(RuntimeError, match=r"(?s)chapter.ipynb failed.*ZeroDivisionError"):
        Cache(root).refresh([write(root, "1 / 0")])


@pytest.mark.skipif(os.name == "nt", reason="Windows has only TCP sockets for kernels")
def test_kernels_do_not_compete_for_ports(root):
    Cache(root).refresh([write(root, "print(get_ipython().kernel.parent.transport, end='')")])
    assert read(Cache(root).folder / "chapter.ipynb").cells[1].outputs[0].text == "ipc"
