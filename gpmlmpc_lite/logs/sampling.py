"""From the logger's clock to evenly spaced samples, with NaN in the gaps."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from .layout import Layout, check_rows
from .runs import JITTER, Run

_LONGEST_GAP = 1000  # samples; nothing is learned across a gap, so a longer one only takes memory
_ADVICE = "to resample, set dt (--dt) in seconds"


def common_period(runs: Sequence[Run]) -> float:
    """The sample time that all `runs` keep, but for jitter and gaps. Refuses if there is none."""
    dt = _period(np.concatenate([np.diff(run.times) for run in runs]))
    for run in runs:
        steps = np.diff(run.times)
        own = _period(steps)
        # Gaps can outnumber the steps of a very short batch, and jitter weighs more in it.
        if len(steps) >= 4 and abs(own / dt - 1) > 0.05 + 0.5 / len(steps):
            raise ValueError(
                f"{run.at(1)}: samples are {own:g} s apart here and {dt:g} s elsewhere; {_ADVICE}"
            )
        if (k := _first_uneven(steps / dt)) is not None:
            raise ValueError(
                f"{run.at(k + 1)}: the samples are unevenly spaced: this one comes after "
                f"{steps[k]:g} s, and most after {dt:g} s; {_ADVICE}"
            )
    return dt


def _period(steps: Array) -> float:
    """The mean of the steps near the median, to as few digits as the jitter allows."""
    median = np.quantile(steps, 0.5, method="lower")
    # A row between two samples makes one short step, and shortens the step beside it.
    split = np.convolve(steps <= median / 2, np.ones(3))[1:-1] > 0
    near = steps[(np.abs(steps / median - 1) < 0.5) & (~split | (steps == median))]
    mean = near.mean()
    tolerance = min(2 * near.std() / np.sqrt(len(near)), 0.02 * mean) + 1e-8 * mean
    rounded = (float(f"{mean:.{digits}g}") for digits in range(1, 11))
    return next(value for value in rounded if abs(value - mean) <= tolerance)


def _first_uneven(steps: Array) -> int | None:
    """The first of `steps`, in periods, that jitter and gaps cannot explain, if any."""
    crowded = steps <= 0.5
    if (burst := crowded[:-1] & crowded[1:]).any():
        return int(burst.argmax())
    stray = crowded | ((steps < 2) & (np.abs(steps - np.round(steps)) > 0.35))
    return int(stray.argmax()) if stray.sum() > 2 + 0.1 * len(steps) else None


def sample(run: Run, dt: float, states: int, layout: Layout) -> tuple[Array, Array]:
    """The run every `dt` seconds, (T + 1, columns), and each row's place among those, (N,).

    The first `states` columns are values at an instant. The others act until the next row.
    """
    steps, hold = np.diff(run.times), layout.hold
    times, period = run.times, _period(steps)
    finest = dt / max(round(dt / period), 1)
    aligned = np.abs(times / finest - np.round(times / finest)).max() <= JITTER
    # A row between two samples would replace one of them, and a change there would be lost.
    off = np.abs(steps / dt - np.round(steps / dt)).max() > 0.25
    steady = not (layout.dt or steps.min() <= dt / 2 or (hold and off) or _wanders(steps / dt))
    # Where each row has a sample of its own, take the rows: interpolating would smooth their noise.
    if placed := steady or (aligned and round(dt / period) == 1):
        times, period = dt * np.append(0, np.cumsum(np.round(steps / dt))), dt
    elif aligned:
        times = np.round(times / finest) * finest
    if not (placed or layout.dt):
        layout.notes.append(f"{run.name} has an unsteady clock, and was resampled every {dt:g} s")
    if dt < 0.9 * period and not hold:
        layout.notes.append(
            f"{run.name}: dt is below the {period:g} s between its samples, so states are "
            "interpolated and will look easier to predict than they are"
        )
    if not hold and (remedy := slow_stretches(run, max(dt, period))):
        layout.notes.append(f"{run.name} loses steps. {remedy}")
    if not hold and (steps > (longest := _LONGEST_GAP * max(dt, period))).any():
        times = np.append(0, np.cumsum(np.minimum(np.diff(times), longest)))
    check_rows(f"{run.name}, with its gaps and at dt={dt:g}", times[-1] / dt, run.values.shape[1])
    grid = dt * np.arange(int(times[-1] / dt + 1e-6) + 1, dtype=float)
    places = np.minimum(times / dt, len(grid) - 1)
    if placed:
        latest = np.searchsorted(times, grid + dt / 2) - 1
        present = hold | (times[latest] > grid - dt / 2)
        return np.where(present[:, None], run.values[latest], np.nan), places
    even = _first_uneven(steps / period) is None and not _wanders(steps / period)
    columns = [
        _held(grid, times, column, i < states)
        if hold
        else _interpolated(grid, times, column, i < states, dt, period, even)
        for i, column in enumerate(run.values.T)
    ]
    return np.column_stack(columns), places


def slow_stretches(run: Run, dt: float) -> str:
    """The remedy, if the logger keeps a clock that is too slow for `dt` in parts of the run."""
    slow = _local_periods(np.diff(run.times)).max()
    return f"Parts are logged every {slow:g} s, so set dt={slow:g} (--dt)." * int(slow > 1.5 * dt)


def _local_periods(steps: Array) -> Array:
    """The typical step around each of `steps`: a logger may change its pace."""
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(steps, 3), 7), axis=1)


def _wanders(steps: Array) -> bool:
    """Whether counting `steps`, in periods, would put a row a whole sample off a steady clock."""
    error = (steps - np.round(steps))[steps < 2.5]  # what a gap does to the count is no matter
    return bool(len(error) and np.abs(np.cumsum(error - error.mean())).max() > 1)


def _held(grid: Array, times: Array, column: Array, state: bool) -> Array:
    """A column whose every value, or lack of one, holds until the next row."""
    slack = 1e-9 * grid[-1]
    if state:
        return column[np.searchsorted(times, grid + slack, side="right") - 1]
    absent = np.isnan(column)
    means = _held_means(
        grid, times, np.where(absent, np.nan_to_num(column[absent.argmin()]), column)
    )
    touched = _held_means(grid, times, absent.astype(float)) > 1e-6
    return np.append(np.where(touched, np.nan, means), np.nan)


def _interpolated(
    grid: Array, times: Array, column: Array, state: bool, dt: float, period: float, even: bool
) -> Array:
    """A state at each sample, or an input's mean over each step; NaN in the column's holes."""
    seen = ~np.isnan(column)
    if seen.sum() < 2:
        return np.full(len(grid), np.nan)
    t, v = times[seen], column[seen]
    # A column may keep a slower clock than the rows do, but not a slower one than the samples.
    if len(t) > 2 and 1.25 * period < (own := _period(np.diff(t))) <= 1.1 * dt:
        period, even = own, _first_uneven(np.diff(t) / own) is None
    paced = 1.5 * np.minimum(_local_periods(np.diff(t)), dt)
    hole = np.diff(t) > np.maximum(paced, max((1.5 if even else 4) * period, dt / 2))
    slack = 1e-6 * period
    opens, closes = np.r_[-np.inf, t[:-1][hole], t[-1]], np.r_[t[0], t[1:][hole], np.inf]
    opened = opens[np.searchsorted(closes, grid + slack)]  # of the first hole yet to close
    if state:
        return np.where(opened < grid - slack, np.nan, np.interp(grid, t, v))
    touched = opened[:-1] + period < grid[1:] - slack
    return np.append(np.where(touched, np.nan, _held_means(grid, t, v)), np.nan)


def _held_means(grid: Array, t: Array, v: Array) -> Array:
    """The mean, over each step of `grid`, of a signal that takes the value v at t and holds it."""
    t = np.append(t, max(t[-1], grid[-1]) + 1)
    area = np.append(0, np.cumsum((v - v[0]) * np.diff(t)))
    return np.clip(v[0] + np.diff(np.interp(grid, t, area)) / np.diff(grid), v.min(), v.max())
