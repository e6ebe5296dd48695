"""A figure that is redrawn quickly, for widgets.

Most of matplotlib's time goes into making ticks and solving the layout. So the first frame's
layout is kept, which also holds the axes still, and the axes are emptied rather than made anew.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from . import style

DPI = 125


class Canvas:
    """Successive frames on one grid of axes; `options` are those of `style.figure`."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = dict(options)
        self._positions: list[Any] = []
        self._spare: tuple[Figure, Any] | None = None

    def render(self, draw: Callable[[Any], Any]) -> tuple[Image.Image, Any]:
        """The picture that ``draw(axes)`` makes on empty axes, and what it returned."""
        figure, axes = self._spare or style.figure(**self._options)
        self._spare = None  # a figure on which `draw` failed is not used again
        figure.set_dpi(DPI)
        result = draw(axes)
        if len(self._positions) == len(figure.axes):
            figure.set_layout_engine("none")
            for ax, position in zip(figure.axes, self._positions, strict=True):
                ax.set_position(position)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        self._positions = self._positions or [ax.get_position(original=True) for ax in figure.axes]
        if len(figure.axes) == np.size(axes) and all(map(_can_be_emptied, figure.axes)):
            _empty(figure)
            self._spare = figure, axes
        return picture, result


def _can_be_emptied(ax: Axes) -> bool:
    """Insets, and axes of categories or dates, leave more behind than `_empty` removes."""
    return not (ax.child_axes or ax.xaxis.have_units() or ax.yaxis.have_units())


def _empty(figure: Figure) -> None:
    figure.legends.clear()
    for text in figure.texts:
        text.set_text("")
    for ax in figure.axes:
        drawn = [*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.images, *ax.artists]
        for artist in [*drawn, *ax.tables, *filter(None, [ax.get_legend()])]:
            artist.remove()
        ax.containers.clear()
        ax.set_prop_cycle(None)
        ax.set(title="", xlabel="", ylabel="", xscale="linear", yscale="linear", aspect="auto")
        ax.set_axis_on()
        ax.relim()
        ax.set_xlim(0, 1, auto=True)
        ax.set_ylim(0, 1, auto=True)
