"""Figures with text alternatives, and prose with computed numbers, in a notebook."""

import io
import sys

from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

CSS_PIXELS_PER_INCH = 100
DPI = 150


def check_alt(alt: str) -> str:
    """`alt` on one line. A figure must have a text alternative."""
    if not isinstance(alt, str) or not alt.strip():
        raise ValueError(f"alt must say in words what the figure shows; found {alt!r}")
    return " ".join(alt.split())


def show(figure: Figure, alt: str) -> None:
    """Display `figure`, with `alt` as its description for readers who cannot see it."""
    alt = check_alt(alt)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=DPI)
    if figure.canvas.manager is not None:  # pyplot would display it a second time
        sys.modules["matplotlib.pyplot"].close(figure)
    width = round(figure.get_figwidth() * CSS_PIXELS_PER_INCH)
    display(Image(picture.getvalue(), width=width, alt=alt))


def say(text: str) -> None:
    """Display Markdown `text` as prose, so that its numbers can come from an f-string."""
    display(Markdown(text))
