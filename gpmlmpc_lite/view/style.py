"""One look for every figure: a colour for each recurring thing, and sizes that suit a phone.

The colours are Okabe and Ito's, which stay distinct under the common kinds of colour blindness.
Figures keep a white ground, so they read the same in a light page and in a dark one.
"""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..checks import as_count

TRUTH = "#222222"  # the true function or state
DATA = "#666666"  # measurements
MODEL = "#0072B2"  # a GP's prediction and its band; the learning controller
LIMIT = "#D55E00"  # limits, and violations of them
BENCHMARK = "#009E73"  # the best to hope for: the exact GP, the full-model NMPC, a set point
BASELINE = "#E69F00"  # what we set out to beat: the PI batch, a naive method
ACCENT = "#CC79A7"  # inducing points; a second method under comparison
SAMPLE = "#56B4E9"  # random draws and Monte Carlo paths

BAND_ALPHA = 0.2
WIDTH = 6.4  # inches; 11-point text is still legible when this fills a phone's screen

RC: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.4),
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=[MODEL, BASELINE, BENCHMARK, ACCENT, SAMPLE, TRUTH]),
    "grid.color": "#E8E8E8",
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "image.cmap": "viridis",
}


def use() -> None:
    """Give this look to every figure made from now on."""
    matplotlib.rcParams.update(RC)


def figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes. pyplot holds no reference to it.

    Parameters
    ----------
    rows, columns
        The grid of axes. More than two columns cannot be read on a phone.
    height
        In inches. By default it grows with the rows.
    **options
        Passed to `matplotlib.figure.Figure.subplots`, for example ``sharex=True``.
    """
    fig = Figure(figsize=(WIDTH, height or 1.6 + 1.7 * rows), layout="constrained")
    return fig, fig.subplots(rows, columns, **options)


def batch_colours(count: int) -> list[Any]:
    """Colours for `count` successive batches, from light green to dark violet."""
    shades = np.linspace(0.8, 0.0, as_count("count", count))
    return [tuple(colour) for colour in matplotlib.colormaps["viridis"](shades)]
