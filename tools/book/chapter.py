"""Rewrites an executed notebook as the page that readers see."""

import ast
import base64
import html
from collections.abc import Iterator
from itertools import groupby

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook, new_output


def as_page(notebook: NotebookNode, filename: str, download: bytes) -> NotebookNode:
    """Fold the solutions, show computed prose as prose, and offer `download` as `filename`.

    Raises
    ------
    ValueError
        If a figure has no text alternative, or a widget would be dead without a kernel.
    """
    cells = []
    for is_solution, run in groupby(notebook.cells, lambda cell: "solution" in _tags(cell)):
        shown = [part for cell in run for part in _present(cell)]
        if is_solution:
            opening = new_markdown_cell('<details class="gl-solution"><summary>Solution</summary>')
            shown = [opening, *shown, new_markdown_cell("</details>")]
        cells += shown
    title, _, rest = cells[0].source.strip().partition("\n")
    # Inside the link, since on a file:// page browsers show a linked file and do not save it.
    link = "data:application/x-ipynb+json;base64," + base64.b64encode(download).decode()
    cells[0].source = (
        f'{title}\n\n<p class="gl-download"><a href="{link}" download="{filename}">'
        f"Download this page as a notebook</a></p>\n\n{rest}"
    )
    return new_notebook(cells=cells, metadata={"language_info": {"name": "ipython3"}})


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _present(cell: NotebookNode) -> Iterator[NotebookNode]:
    if cell.cell_type != "code":
        yield cell
    elif _only_says(cell.source):
        yield from (new_markdown_cell(output.data["text/markdown"]) for output in cell.outputs)
    else:
        cell.outputs = [_accessible(output, cell.source) for output in cell.outputs]
        yield cell


def _only_says(source: str) -> bool:
    """Whether the cell is nothing but calls of `say`."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # IPython's own syntax, such as !command
        return False
    return all(ast.unparse(statement).startswith("say(") for statement in statements)


def _accessible(output: NotebookNode, source: str) -> NotebookNode:
    """A picture as HTML with its text alternative, which MyST-NB would drop."""
    data = output.get("data", {})
    if "application/vnd.jupyter.widget-view+json" in data:
        raise ValueError(f"a widget must be made by explore(); found another in:\n{source}")
    if "image/png" not in data:
        return output
    details = output.metadata.get("image/png", {})
    if not details.get("alt"):
        raise ValueError(f"a figure must go through show(figure, alt); found none in:\n{source}")
    picture = (
        f'<img class="gl-figure" src="data:image/png;base64,{data["image/png"].strip()}"'
        f' alt="{html.escape(details["alt"])}" width="{details.get("width", "")}">'
    )
    return new_output("display_data", {"text/html": picture})
