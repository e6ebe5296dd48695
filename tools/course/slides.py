"""A chapter's slide deck: one HTML file with its aims, figures, widgets, recap and exercises."""

import re
from collections.abc import Iterator
from html import escape, unescape
from itertools import pairwise, takewhile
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
_WIDGET = re.compile(r'<div class="gl-explorer".*?<img src="[^"]*" alt="(?P<alt>[^"]*)"', re.DOTALL)


def deck(chapter: NotebookNode, executed: NotebookNode) -> str:
    """The deck of `chapter`, with the figures that its `executed` copy holds."""
    title = title_of(chapter)
    figures = list(_figures(chapter, executed))
    if not figures:
        raise ValueError(f"the executed copy of {title!r} holds no figure: build the book first")
    tasks = [f"1. {_headings(e.statement.source)[3].split(': ', 1)[1]}" for e in exercises(chapter)]
    name = _inline(title)
    slides = [
        f"<h1>{name}</h1><p>You will be able to</p>{_points(chapter, 'aims')}",
        *figures,
        f"<h2>Recap</h2>{_points(chapter, 'recap')}",
        "<h2>Exercises</h2>" + _MARKDOWN.render("\n".join(tasks)),
    ]
    page = Template(Path(__file__).with_name("slides.html").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(title),
        slides="\n".join(
            f"<section>{slide}<footer>{name} · {number} / {len(slides)}</footer></section>"
            for number, slide in enumerate(slides, 1)
        ),
    )


def title_of(chapter: NotebookNode) -> str:
    """The chapter's title, as Markdown."""
    return _headings(chapter.cells[0].source)[1]


def _figures(chapter: NotebookNode, executed: NotebookNode) -> Iterator[str]:
    """A slide for each picture and widget before the exercises, under its section's heading."""
    outputs = {cell.get("id"): cell.get("outputs", []) for cell in executed.cells}
    place: dict[int, str] = {}
    for cell in takewhile(lambda cell: "exercise" not in tags(cell), chapter.cells):
        if cell.cell_type == "markdown":
            place = _headings(cell.source, place)
        for output in outputs.get(cell.id, []):
            data = output.get("data", {})
            place = _headings(data.get("text/markdown", ""), place)  # `say` may open a section
            if "image/png" in data:
                alt = output.metadata["image/png"]["alt"]
                source = "data:image/png;base64," + "".join(data["image/png"].split())
                yield f'{_words(place, alt)}<img src="{source}" alt="{escape(alt)}">'
            elif widget := _WIDGET.match(data.get("text/html", "")):
                yield _words(place, unescape(widget["alt"]), point=False) + widget.string


def _headings(text: str, before: dict[int, str] | None = None) -> dict[int, str]:
    """The heading in force at each level when `text` ends, given those in force `before` it."""
    place = before or {}
    for token, content in pairwise(_MARKDOWN.parse(text)):
        if token.type == "heading_open":
            level = int(token.tag[1])
            place = {k: words for k, words in place.items() if k < level} | {level: content.content}
    return place


def _inline(text: str) -> str:
    return _MARKDOWN.renderInline(text)


def _words(place: dict[int, str], alt: str, point: bool = True) -> str:
    """What stands beside a figure. The last sentence of a picture's `alt` makes its `point`."""
    below = f"<small>{_inline(place[3])}</small>" if 3 in place else ""
    sentences = [escape(sentence) for sentence in re.split(r"(?<=[.?!])\s+(?=[A-Z])", alt)]
    last = f'<p class="point">{sentences.pop()}</p>' if point else ""
    return f"<h2>{_inline(place.get(2, place[1]))}{below}</h2><p>{' '.join(sentences)}</p>{last}"


def _points(chapter: NotebookNode, tag: str) -> str:
    """The list in the cell with this tag."""
    text = "\n\n".join(cell.source for cell in chapter.cells if tag in tags(cell))
    if not (found := re.search(r"<([uo]l)>.*</\1>", _MARKDOWN.render(relink(text, {})), re.DOTALL)):
        raise ValueError(f"a chapter needs a Markdown list in a cell tagged {tag!r}; found none")
    return found[0]
