"""Rewrites an executed notebook as the page that readers see."""

import html
from collections.abc import Iterator
from itertools import groupby

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook, new_output

from .cells import is_caption, is_prose, said, tags
from .claims import failures, is_claim

_CHECK_PROMPTS = {"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"}
_FAILED = (
    "> **Note.** This check did not hold on the computer that built this page, so the text beside "
    "it may not describe this run."
)


def as_page(notebook: NotebookNode, links: str) -> NotebookNode:
    """Fold solutions and checks, set captions and prose, and put `links` under the title.

    Raises
    ------
    ValueError
        If a figure has no text alternative, or a widget would be dead without a kernel.
    """
    cells = []
    for is_solution, run in groupby(notebook.cells, lambda cell: "solution" in tags(cell)):
        shown = [part for cell in run for part in _present(cell)]
        if is_solution:
            opening = new_markdown_cell('<details class="gl-solution"><summary>Solution</summary>')
            shown = [opening, *shown, new_markdown_cell("</details>")]
        cells += shown
    title, _, rest = cells[0].source.strip().partition("\n")
    cells[0].source = f"{title}\n\n{links}\n\n{rest}"
    return new_notebook(cells=cells, metadata={"language_info": {"name": "ipython3"}})


def _present(cell: NotebookNode) -> Iterator[NotebookNode]:
    if cell.cell_type != "code":
        yield cell
    elif is_prose(cell):
        yield from map(new_markdown_cell, said(cell.outputs))
    elif is_claim(cell):
        failed, cell.outputs = failures(cell), []
        cell.metadata.tags = sorted(tags(cell) | {"hide-input"})
        cell.metadata.mystnb = _CHECK_PROMPTS
        yield cell
        if failed:
            yield new_markdown_cell(_FAILED)
    else:
        cell.outputs = [
            _caption(output) if is_caption(output) else _accessible(output, cell.source)
            for output in cell.outputs
        ]
        yield cell


def _caption(output: NotebookNode) -> NotebookNode:
    """The blank lines let Markdown, and so mathematics, be read inside the HTML element."""
    text = f'<div class="gl-figure-caption">\n\n{output.data["text/markdown"]}\n\n</div>'
    return new_output("display_data", {"text/markdown": text})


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
