"""Changes to a parsed page that the chapters' plain Markdown cannot ask for."""

import re

from docutils import nodes
from sphinx.application import Sphinx

CALLOUTS = {"Try it": "tip", "Note": "note", "Warning": "warning"}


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
