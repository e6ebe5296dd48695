import ast
import inspect
import io
import pkgutil

import nbformat
import pytest
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from nbformat.v4 import new_code_cell, new_notebook
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from tools.book import BOOK, ROOT, reference
from tools.book.execution import code_cells, read

CHAPTER = """
import numpy as np
import gpmlmpc_lite as gl
from gpmlmpc_lite.gp import ExactGP
from gpmlmpc_lite.view import style as look

if np.pi:
    from gpmlmpc_lite.optional import require
look.figure()[0].savefig(look.MODEL.upper())
gl.Learner.load(gl.cases.reactor().process)
"""


def test_the_page_follows_what_a_chapter_imports(tmp_path):
    assert "optional.require" not in reference.api(tmp_path)
    nbformat.write(new_notebook(cells=[new_code_cell(CHAPTER)]), tmp_path / "chapter.ipynb")
    assert reference.names_used(tmp_path / "chapter.ipynb") == {
        "Learner", "cases", "cases.reactor", "gp.ExactGP", "optional.require", "view.style",
        "view.style.MODEL", "view.style.figure",
    }  # fmt: skip
    page = reference.api(tmp_path)
    assert "autofunction:: gpmlmpc_lite::optional.require" in page
    assert "py:data:: view.style.MODEL" in page and "a GP's prediction" in page
    assert page.count("ExactGP") == 1


@pytest.fixture(scope="module")
def documented(tmp_path_factory):
    """The objects that Sphinx finds on the page, which it must read without a warning."""
    folder = tmp_path_factory.mktemp("api")
    (folder / "index.md").write_text(f"# Interface\n\n{reference.api()}", encoding="utf-8")
    book = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))["sphinx"]["config"]
    settings = {k: v for k, v in book.items() if k.startswith(("autodoc", "napoleon", "default"))}
    settings["extensions"] = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
    (folder / "conf.py").write_text("".join(f"{k} = {v!r}\n" for k, v in settings.items()))
    with docutils_namespace():
        warnings = io.StringIO()
        app = Sphinx(
            folder, folder, folder / "out", folder / "trees", "dummy", None, None, warnings
        )
        app.connect("autodoc-process-docstring", reference.keep_colons, priority=600)
        app.build()
    assert warnings.getvalue() == ""
    entries = app.env.domains["py"].objects.items()
    kinds = ("class", "exception", "function", "data")
    return [pkgutil.resolve_name(n) for n, e in entries if e.objtype in kinds and not e.aliased]


@pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_name_that_a_chapter_imports_is_on_the_page(documented, path):
    for cell in code_cells(read(path)):
        for node in ast.walk(ast.parse(TransformerManager().transform_cell(cell.source))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpmlmpc_lite"):
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    item = pkgutil.resolve_name(name)
                    assert inspect.ismodule(item) or any(item is each for each in documented), name
