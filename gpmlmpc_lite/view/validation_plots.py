"""Figures of a validation: errors against the time ahead, and single forecasts."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..experiments.validation import Validation
from ..experiments.validation.result import BAND
from . import style
from .panels import log_axis

_MOST_FORECASTS = 15


@contextmanager
def _plain_text() -> Iterator[None]:
    """Our look, in which a $ in a column's name does not start mathematics."""
    with matplotlib.rc_context({**style.RC, "text.parse_math": False}):
        yield


def _unit(result: Validation, state: str) -> str:
    unit = result.process.units.get(state)
    return f" ({unit})" if unit and unit not in state else ""


@_plain_text()
def forecast_errors(result: Validation) -> Figure:
    """For each state: the three errors, and how often the 95% band holds, by the time ahead."""
    states, scores = result.process.online, result.scores()
    ahead = result.process.dt * np.arange(1, result.horizon + 1)
    fig, axes = style.figure(len(states), 2, sharex=True, squeeze=False)
    marker = "o" if result.horizon < 5 else None
    for i, (left, right) in enumerate(axes):
        for name, label, colour, dashes in (
            ("persistence", "persistence", style.DATA, ":"),
            ("linear", "linear model", style.BASELINE, "--"),
            ("model", "GP model", style.MODEL, "-"),
        ):
            left.plot(
                ahead, scores[name][:, i], color=colour, ls=dashes, marker=marker, label=label
            )
        left.set(title=states[i], ylabel="RMSE" + _unit(result, states[i]))
        if (scores["persistence"][:, i] > 0).any():
            log_axis(left)
        right.axhline(95, color=style.BENCHMARK, ls="-.", label="95%")
        right.plot(ahead, 100 * scores["coverage"][:, i], color=style.MODEL, marker=marker)
        right.set(ylabel="In the band (%)", ylim=(0, 104))
    for ax in axes[-1]:
        ax.set_xlabel("Time ahead (s)")
    fig.legend(
        handles=[*axes[0, 0].lines, axes[0, 1].lines[0]], loc="outside upper center", ncols=4
    )
    return fig


@_plain_text()
def forecasts(result: Validation, batch: int = 0) -> Figure:
    """Forecasts along one left-out batch, end to end, with their 95% bands and the measurements."""
    rows = np.flatnonzero(result.origins[:, 0] == batch)
    if not len(rows):
        raise ValueError(f"batch must be the number of a batch that was forecast; found {batch!r}")
    chosen = [rows[0]]
    for row in rows:
        if result.origins[row, 1] >= result.origins[chosen[-1], 1] + result.horizon:
            chosen.append(row)
    states = result.process.online
    fig, axes = style.figure(len(states), sharex=True, squeeze=False)
    for i, ax in enumerate(axes[:, 0]):
        for row in chosen[:_MOST_FORECASTS]:
            time = result.process.dt * (result.origins[row, 1] + np.arange(result.horizon + 1))
            measured = result.outcomes[row, :, i]
            mean = np.append(measured[0], result.mean[row, :, i])
            half = np.append(0, BAND * result.deviation[row, :, i])
            handles = [
                *ax.plot(time, measured, ".", color=style.DATA, markersize=3),
                *ax.plot(time, mean, "o-", color=style.MODEL, markevery=[0], markersize=4),
                ax.fill_between(
                    time, mean - half, mean + half, color=style.MODEL, alpha=style.BAND_ALPHA, lw=0
                ),
            ]
        ax.set_ylabel(states[i] + _unit(result, states[i]))
    axes[-1, 0].set_xlabel("Time in the batch (s)")
    labels = ["measured", "forecast from a dot", "95% band"]
    fig.legend(handles, labels, loc="outside upper center", ncols=3)
    return fig
