"""One HTML page that needs no other file and no network. Whatever is added is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from ..files.atomic import PathLike, write_atomically
from ..files.tables import Row, columns_of
from .text import format_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d0d7de; }
figure { margin: 1.5rem 0; } img { max-width: 100%; }
figcaption { color: #57606a; font-size: .9rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #d0d7de; }
.warning { background: #fff8e5; border-left: 4px solid #b35900; padding: .5rem .8rem; }
"""


class Report:
    """A page, built from top to bottom."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str, *, warning: bool = False) -> None:
        """Add a paragraph; a `warning` stands out."""
        opening = '<p class="warning">' if warning else "<p>"
        self._parts.append(f"{opening}{escape(text)}</p>")

    def items(self, items: Iterable[str]) -> None:
        """Add a bulleted list."""
        self._parts.append(f"<ul>{_wrap('li', items)}</ul>")

    def table(self, rows: Sequence[Row]) -> None:
        """Add a table, with a column for each key of `rows`."""
        names = columns_of(rows)
        body = "\n".join(
            f"<tr>{_wrap('td', (format_value(row.get(name)) for name in names))}</tr>"
            for row in rows
        )
        self._parts.append(
            f'<div class="table" tabindex="0"><table><thead><tr>{_wrap("th", names)}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )

    def figure(self, figure: "Figure", caption: str) -> None:
        """Embed a figure, and close it. The caption is its text alternative too."""
        from matplotlib import pyplot

        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=120, facecolor="white")
        pyplot.close(figure)
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        self._parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def save(self, path: PathLike) -> None:
        """Write the page, atomically."""
        body = "\n".join(self._parts)
        write_atomically(
            path,
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{self._title}</title><style>{_STYLE}</style>'
            f"</head>\n<body><main>\n{body}\n</main></body></html>\n",
        )


def _wrap(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)
