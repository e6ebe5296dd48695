"""Figures of a validation: errors against the time ahead, and single forecasts."""

from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..logs.units import split_unit
from ..process import Batch
from ..validation import Validation
from ..validation.durations import time_scale
from ..validation.result import BAND
from . import style
from .panels import literal, log_axis, typeset

_MOST_FORECASTS = 15
_USUAL, _WORST = ("forecast from a dot", style.MODEL, "-"), ("the worst", style.ACCENT, "--")


def unit_suffix(result: Validation, name: str) -> str:
    """The unit of a state or an input, in brackets; nothing if it has none or `name` shows it."""
    unit = result.process.units.get(name)
    return f" ({unit})" if unit and not split_unit(name)[1] else ""


@matplotlib.rc_context(style.RC)
def forecast_errors(result: Validation, symbols: Mapping[str, str] | None = None) -> Figure:
    """For each state: the three errors, and how often the 95% band holds, by the time ahead.

    `symbols` replace the names of the states, as in `Case`.
    """
    states, scores = result.process.known, result.scores()
    size, unit = time_scale(result.process.dt * result.horizon)
    ahead = result.process.dt / size * np.arange(1, result.horizon + 1)
    fig, axes = style.figure(len(states), 2, sharex=True, squeeze=False)
    for i, (left, right) in enumerate(axes):
        # A line through scores with gaps between them would not show.
        marker = "o" if result.horizon < 5 else "." if states[i] in result.process.lab else None
        for name, label, colour, dashes in (
            ("persistence", "persistence", style.DATA, ":"),
            ("linear", "linear model", style.BASELINE, "--"),
            ("model", "GP model", style.MODEL, "-"),
        ):
            left.plot(
                ahead, scores[name][:, i], color=colour, ls=dashes, marker=marker, label=label
            )
        unit_of = result.process.units.get(states[i])
        left.set(
            title=typeset(states[i], symbols),
            ylabel=f"RMSE ({literal(unit_of)})" if unit_of else "RMSE",
        )
        if (scores["persistence"][:, i] > 0).any():
            log_axis(left)
            left.set_ylabel(left.get_ylabel() + ",\nlog scale")
        right.axhline(95, color=style.BENCHMARK, ls="-.", label="95%")
        right.plot(ahead, 100 * scores["coverage"][:, i], color=style.MODEL, marker=marker)
        right.set(ylabel="In the band (%)", ylim=(0, 104))
    for ax in axes[-1]:
        ax.set_xlabel(f"Time ahead ({unit})")
    fig.legend(
        handles=[*axes[0, 0].lines, axes[0, 1].lines[0]], loc="outside upper center", ncols=4
    )
    return fig


@matplotlib.rc_context(style.RC)
def forecasts(
    result: Validation,
    batch: int = 0,
    symbols: Mapping[str, str] | None = None,
    record: Batch | None = None,
) -> Figure:
    """Forecasts spread along one left-out batch, with 95% bands. The worst stands out.

    `symbols` replace the names of the states, as in `Case`. Given the batch's `record`, the figure
    shows all its measurements, and its inputs and disturbances below them.
    """
    worst, samples = result.worst(batch), result.origins[:, 1]
    chosen = [worst]
    end = samples[result.origins[:, 0] == batch].max() + result.horizon
    length = len(record.u) if record else end
    spacing = max(result.horizon, length / _MOST_FORECASTS)
    rows = np.flatnonzero(result.origins[:, 0] == batch).tolist()
    for row in sorted(rows, key=lambda row: abs(samples[row] - samples[worst])):
        if np.abs(samples[chosen] - samples[row]).min() >= spacing:
            chosen.append(row)
    size, unit = time_scale(result.process.dt * length)
    states = result.process.known
    drive = (*result.process.inputs, *result.process.disturbances) if record else ()
    heights = [1.7] * len(states) + [1.1] * len(drive)
    fig, axes = style.figure(
        len(heights), height=1.6 + sum(heights), height_ratios=heights, sharex=True, squeeze=False
    )
    if record:
        _draw_record(axes[:, 0], result, record, result.process.dt / size)
    handles = {}
    for i, ax in enumerate(axes[: len(states), 0]):
        for row in reversed(chosen):
            time = result.process.dt / size * (samples[row] + np.arange(result.horizon + 1))
            measured, lab = result.outcomes[row, :, i].copy(), states[i] in result.process.lab
            if lab:  # the value at the start is an earlier sample, which the forecast has not seen
                measured[0] = np.nan
            mean = np.append(measured[0], result.mean[row, :, i])
            half = np.append(0, BAND * result.deviation[row, :, i])
            label, colour, dashes = _WORST if row == worst else _USUAL
            (handles["measured"],) = ax.plot(
                time, measured, ".", color=style.DATA, markersize=8 if lab else 3
            )
            (handles[label],) = ax.plot(
                time, mean, color=colour, ls=dashes, marker="o", markevery=[0], markersize=4
            )
            handles["95% band"] = ax.fill_between(
                time, mean - half, mean + half, color=style.MODEL, alpha=style.BAND_ALPHA, lw=0
            )
    for ax, name in zip(axes[:, 0], (*states, *drive), strict=True):
        ax.set_title(typeset(name, symbols) + literal(unit_suffix(result, name)), loc="left")
    axes[-1, 0].set_xlabel(f"Time in the batch ({unit})")
    fig.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=4)
    return fig


def _draw_record(axes: Sequence[Axes], result: Validation, record: Batch, step: float) -> None:
    """Each known state of a batch as dots, and then each input and disturbance as steps."""
    process, time = result.process, step * np.arange(len(record.y))
    columns = dict(zip(process.online, record.y.T, strict=True)) | dict(record.lab)
    for ax, name in zip(axes, process.known, strict=False):
        size = 8 if name in process.lab else 3
        ax.plot(time, columns.get(name, time * np.nan), ".", color=style.DATA, markersize=size)
    drive = record.u if record.d is None else np.hstack([record.u, record.d])
    for ax, values in zip(axes[len(process.known) :], drive.T, strict=True):
        ax.stairs(values, time, baseline=None, color=style.TRUTH, lw=1)
