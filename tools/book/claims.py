"""The cells that check what a chapter's text says. They are tests for us, and stop no reader."""

import ast
import re
from copy import deepcopy

from nbformat import NotebookNode

from .cells import tags

_GUARD = """
try:
    pass
except Exception as _error:
    _failed_claims.append({text!r} + "  # " + " ".join(repr(_error).split())[:200])
"""
_VERDICT = """
if _failed_claims:
    raise AssertionError("\\n".join(_failed_claims))
"""


def is_claim(cell: NotebookNode) -> bool:
    """Whether the cell is tagged as a check of the text."""
    return "claim" in tags(cell)


def is_assertion(node: ast.AST) -> bool:
    """Whether this is an `assert`, or a call such as ``np.testing.assert_allclose(a, b)``."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        return bool(re.search(r"(^|\.)assert_\w*$", ast.unparse(node.value.func)))
    return isinstance(node, ast.Assert)


def without_claims(notebook: NotebookNode) -> NotebookNode:
    """A copy of the notebook for readers and students."""
    copy = deepcopy(notebook)
    copy.cells = [cell for cell in copy.cells if not is_claim(cell)]
    return copy


def exhaustive(source: str) -> str:
    """A claim's code, changed to try all its assertions and then to name each that failed."""

    class Guard(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if not is_assertion(node):
                return self.generic_visit(node)
            (guard,) = ast.parse(_GUARD.format(text=ast.unparse(node))).body
            assert isinstance(guard, ast.Try) and isinstance(node, ast.stmt)
            guard.body = [node]
            return guard

    return f"_failed_claims = []\n{ast.unparse(Guard().visit(ast.parse(source)))}{_VERDICT}"


def failures(cell: NotebookNode) -> list[str]:
    """A line for each thing that went wrong in an executed claim."""
    errors = [output for output in cell.get("outputs", ()) if output.output_type == "error"]
    return [
        line if error.ename == "AssertionError" else f"{error.ename}: {line}"
        for error in errors
        for line in error.evalue.splitlines() or [""]
    ]


def warning(executed: dict[str, NotebookNode]) -> str:
    """What to tell someone who has built these notebooks, by name; empty if every claim held."""
    lines = [
        f"  {name}: {line}"
        for name, notebook in executed.items()
        for cell in filter(is_claim, notebook.cells)
        for line in failures(cell)
    ]
    heading = (
        "Warning: these checks of the text did not hold on this computer. Every page is complete, "
        "but the sentences beside them may not describe the figures."
    )
    return "\n".join([heading, *lines]) if lines else ""
