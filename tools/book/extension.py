"""The Sphinx extension that _config.yml loads."""

import re
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging

from . import reference
from .chapter import as_page
from .execution import Cache, read

GENERATED = {"<!-- api -->": reference.api, "<!-- command line -->": reference.command_line}
CALLOUTS = {"Try it": "tip", "Note": "note", "Warning": "warning"}

logger = logging.getLogger(__name__)


def setup(app: Sphinx) -> dict[str, bool]:
    # Pages depend on the package, and a page that is not read again would hide its warnings.
    app.connect("env-get-outdated", lambda app, env, *changes: list(env.found_docs))
    app.connect("env-before-read-docs", execute_notebooks)
    app.connect("source-read", fill_in_page)
    app.connect("doctree-read", box_callouts)
    app.connect("doctree-read", mend_line_breaks)
    app.connect("doctree-read", unwrap_tagged_maths)
    return {"parallel_read_safe": True}


def execute_notebooks(app: Sphinx, _env: object, names: list[str]) -> None:
    paths = [Path(app.env.doc2path(name)) for name in names]
    try:
        Cache().refresh(path for path in paths if path.suffix == ".ipynb")
    except RuntimeError as error:
        raise SphinxError(error) from None


def fill_in_page(app: Sphinx, name: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(name))
    if path.suffix == ".ipynb":
        try:
            page = as_page(read(Cache().folder / path.name), path.name, path.read_bytes())
            source[0] = nbformat.writes(page)
        except ValueError as error:
            logger.warning(str(error), location=name)
        return
    for marker, write in GENERATED.items():
        if marker in source[0].splitlines():
            source[0] = source[0].replace(marker, write())


def box_callouts(_app: Sphinx, document: nodes.document) -> None:
    """Box each quotation that opens with a bold "Note.", which is all that JupyterLab can show."""
    for quote in list(document.findall(nodes.block_quote)):
        lead = quote.next_node(nodes.strong)
        title = lead.astext().rstrip(".:") if lead else ""
        if lead and title in CALLOUTS and quote.astext().startswith(title):
            lead.parent.remove(lead)
            heading = nodes.title(title, title)
            box = nodes.admonition("", heading, *quote.children, classes=[CALLOUTS[title]])
            quote.replace_self(box)


def mend_line_breaks(_app: Sphinx, document: nodes.document) -> None:
    """Let no line begin with a number's unit, or with the comma that follows a formula."""
    for paragraph in list(document.findall(nodes.paragraph)):
        for index, text in enumerate(paragraph.children):
            if not isinstance(text, nodes.Text):
                continue
            mended = re.sub(r"(?<=\d) (?=°C|kg\b)", "\N{NO-BREAK SPACE}", text)
            marks = re.match(r"[,.;:?)]+", mended)
            if marks and index and isinstance(formula := paragraph[index - 1], nodes.math):
                pair = formula, nodes.Text(marks[0])
                paragraph[index - 1] = nodes.inline("", "", *pair, classes=["gl-together"])
                mended = mended[marks.end() :]
            paragraph[index] = nodes.Text(mended)


def unwrap_tagged_maths(_app: Sphinx, document: nodes.document) -> None:
    """Sphinx wraps a formula of several lines in `split`, where MathJax refuses a tag."""
    for block in document.findall(nodes.math_block):
        if r"\tag" in block.astext():
            block["nowrap"] = True
            block[0] = nodes.Text(rf"\[{block.astext()}\]")
