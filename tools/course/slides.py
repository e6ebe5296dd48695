"""A chapter's slide deck: one HTML file with its aims, figures, recap and exercises."""

import re
from html import escape
from pathlib import Path
from string import Template

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from .assignment import relink
from .exercises import exercises, tags

# Browsers draw MathML themselves, so a deck needs no script or font for its mathematics.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).use(
    dollarmath_plugin, renderer=lambda tex, _: convert(tex)
)


def deck(chapter: NotebookNode, executed: NotebookNode) -> str:
    """The deck of `chapter`, with the figures that its `executed` copy holds."""
    outputs = {cell.get("id"): cell.get("outputs", []) for cell in executed.cells}
    title = heading = _headings(chapter.cells[0].source)[0]
    figures = []
    for cell in chapter.cells:
        if "exercise" in tags(cell):
            break
        if cell.cell_type == "markdown":
            heading = [heading, *_headings(cell.source)][-1]
        for output in outputs.get(cell.id, []):
            if picture := output.get("data", {}).get("image/png"):
                figures.append(_figure(heading, picture, output.metadata["image/png"]["alt"]))
    if not figures:
        raise ValueError(f"the executed copy of {title!r} holds no figure: build the book first")
    tasks = [f"1. {_headings(e.statement.source)[0].split(': ', 1)[1]}" for e in exercises(chapter)]
    slides = [
        f"<h1>{_inline(title)}</h1><p>You will be able to</p>{_points(chapter, 'aims')}",
        *figures,
        f"<h2>Recap</h2>{_points(chapter, 'recap')}",
        "<h2>Exercises</h2>" + _MARKDOWN.render("\n".join(tasks)),
    ]
    page = Template(Path(__file__).with_name("slides.html").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(title),
        slides="\n".join(
            f"<section>{slide}<footer>{number} / {len(slides)}</footer></section>"
            for number, slide in enumerate(slides, 1)
        ),
    )


def _headings(text: str) -> list[str]:
    tokens = _MARKDOWN.parse(text)
    return [tokens[i + 1].content for i, token in enumerate(tokens) if token.type == "heading_open"]


def _inline(text: str) -> str:
    return _MARKDOWN.renderInline(text)


def _figure(heading: str, picture: str, alt: str) -> str:
    """The whole description is the picture's alternative; its last sentence makes the point."""
    point = re.split(r"(?<=[.?!])\s+(?=[A-Z])", alt)[-1]
    source = "data:image/png;base64," + "".join(picture.split())
    return (
        f'<h2>{_inline(heading)}</h2><img src="{source}" alt="{escape(alt)}"><p>{escape(point)}</p>'
    )


def _points(chapter: NotebookNode, tag: str) -> str:
    """The list in the cell with this tag."""
    text = "\n\n".join(cell.source for cell in chapter.cells if tag in tags(cell))
    if not (found := re.search(r"<([uo]l)>.*</\1>", _MARKDOWN.render(relink(text, {})), re.DOTALL)):
        raise ValueError(f"a chapter needs a Markdown list in a cell tagged {tag!r}; found none")
    return found[0]
