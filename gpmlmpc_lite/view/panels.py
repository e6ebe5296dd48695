"""The pieces from which the figures of `plots` and `validation_plots` are put together."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from ..checks import Array
from ..simulation.signals import Signal
from . import style

UNLISTED = "_nolegend_"  # the label of a line that the legend leaves out
_TITLE_WIDTH = 30  # letters


def literal(text: str) -> str:
    """`text` such that matplotlib shows it as it is, and reads no mathematics into it."""
    return str(text).replace("$", r"\$")


def typeset(text: str, symbols: Mapping[str, str] | None) -> str:
    """`text` with each name in `symbols` as mathematics, and all the rest literal.

    What stands in brackets is a unit and stays, so that the L of "V (L)" is not taken for a name.
    """
    if not symbols:
        return literal(text)
    longest_first = sorted(symbols, key=len, reverse=True)
    names = "|".join(map(re.escape, longest_first))
    pieces = re.split(rf"((?<!\w)(?:{names})(?!\w)|\([^)]*\))", text)
    return "".join(
        f"${symbols[piece]}$" if piece in symbols else literal(piece) for piece in pieces
    )


def title(text: str, symbols: Mapping[str, str] | None = None) -> str:
    """`text`, typeset, and in lines that fit above one of two panels."""
    return typeset(textwrap.fill(text, _TITLE_WIDTH, break_on_hyphens=False), symbols)


def clock(signal: Signal, steps: int) -> tuple[Array, str]:
    """The times of the samples, (steps + 1,), in a unit that suits the batch, and that unit."""
    length = signal.dt * steps
    seconds, unit = (3600, "h") if length > 3 * 3600 else (60, "min") if length > 300 else (1, "s")
    return np.arange(steps + 1) * signal.dt / seconds, unit


def draw(ax: Axes, signal: Signal, values: Array, **look: Any) -> None:
    """Draw one trajectory of `signal`, (steps + 1,); an input is held between samples."""
    shape = {"drawstyle": "steps-post", "lw": 0.8} if signal.is_input else {"lw": 1.4}
    ax.plot(clock(signal, len(values) - 1)[0], values, **shape | look)


def frame(ax: Axes, signal: Signal, steps: int, symbols: Mapping[str, str] | None = None) -> None:
    """Give `ax` the title, the time axis, the limits and the set point of `signal`."""
    times, unit = clock(signal, steps)
    for level in signal.limits:
        ax.axhline(level, color=style.LIMIT, ls="--", lw=1.1, label="limit")
    for curve in signal.limit_curves:
        held = "steps-post" if signal.is_input else "default"
        ax.plot(times, curve, color=style.LIMIT, ls="--", lw=1.1, label="limit", drawstyle=held)
    for level in signal.end_limits:
        if signal.total_weights:  # A running total is read against its budget all the way.
            ax.axhline(level, color=style.LIMIT, ls=":", lw=0.8, label=UNLISTED)
        ax.plot(times[-1], level, "<", color=style.LIMIT, label="limit at the end")
    for setpoint in filter(None, [signal.setpoint, *signal.other_setpoints]):
        ax.plot(times, setpoint, ":", color=style.BENCHMARK, lw=1.4, label="set point")
    ax.set_title(title(signal.label + (f" ({signal.unit})" if signal.unit else ""), symbols))
    ax.set_xlabel(f"Time ({unit})")


def log_axis(ax: Axes) -> None:
    """Make the vertical axis logarithmic, with plain numbers at 1, 2 and 5 if there is room."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")


def grid(count: int) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, two to a row."""
    rows = math.ceil(count / 2)
    fig, axes = style.figure(rows, min(count, 2), height=1.5 + 1.65 * rows, squeeze=False)
    for spare in axes.flat[count:]:
        spare.remove()
    return fig, list(axes.flat[:count])


def band(ax: Axes, where: ArrayLike, values: Array, colour: str, held: bool = False) -> None:
    """Shade from the 5th to the 95th percentile of the rows of `values`; in steps if `held`."""
    low, high = np.percentile(values, [5, 95], axis=0)
    ax.fill_between(
        where, low, high, step="post" if held else None, color=colour, alpha=style.BAND_ALPHA, lw=0
    )


def with_legend(fig: Figure) -> Figure:
    """`fig` under one legend for all its lines, in a single row if that fits."""
    lines = {str(line.get_label()): line for ax in fig.axes for line in ax.lines}
    lines.pop(UNLISTED, None)
    fits = sum(len(label) + 9 for label in lines) <= 82  # in letters; a sample takes about nine
    columns = len(lines) if fits else 2 if len(lines) == 4 else min(len(lines), 3)
    fig.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=max(columns, 1))
    return fig
