"""What must hold of the book's sources, without executing them."""

import ast
import symtable

import pytest
from IPython.core.inputtransformer2 import TransformerManager

from tools.book import BOOK, ROOT
from tools.book.execution import code_cells, read
from tools.book.pages import pages

every_notebook = pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda p: p.stem)


def test_the_contents_list_every_page():
    sources = [*BOOK.glob("*.ipynb"), *BOOK.rglob("*.md")]
    assert {path.with_suffix(".html") for path in sources} == {ROOT / page for page in pages()}


@every_notebook
def test_notebooks_are_stored_without_outputs(path):
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(read(path)))


def globals_read(table):
    names = set(table.get_globals()) if isinstance(table, symtable.Function) else set()
    return names.union(*map(globals_read, table.get_children()))


def rebound_under_widgets(sources):
    """Names that a widget's function reads when it is moved, and that a later cell assigns."""
    reads, watched, rebound = {}, set(), set()
    for source in sources:
        table = symtable.symtable(source, "cell", "exec")
        rebound |= watched & {s.get_name() for s in table.get_symbols() if s.is_assigned()}
        reads |= {child.get_name(): globals_read(child) for child in table.get_children()}
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "explore":
                draw = node.args[0]
                names = reads.get("lambda" if isinstance(draw, ast.Lambda) else ast.unparse(draw))
                while names:
                    watched |= names
                    names = {read for name in names for read in reads.get(name, ())} - watched
    return rebound


def test_rebinding_is_found_through_helpers():
    widget = "def helper(): return X\ndef draw(ax, Y=Y): helper(), Y\nexplore(draw)"
    assert rebound_under_widgets(["X = Y = 0", widget, "X = Y = 1"]) == {"X"}


@every_notebook
def test_no_later_cell_changes_what_a_widget_draws(path):
    sources = [TransformerManager().transform_cell(cell.source) for cell in code_cells(read(path))]
    assert rebound_under_widgets(sources) == set()
