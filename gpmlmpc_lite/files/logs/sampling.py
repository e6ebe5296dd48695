"""From the logger's clock to evenly spaced samples, with NaN in the gaps."""

from collections.abc import Sequence

import numpy as np

from ...checks import Array
from .limits import check_rows
from .runs import Run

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
    near = steps[np.abs(steps / median - 1) < 0.5]
    mean = near.mean()
    doubt = min(2 * near.std() / np.sqrt(len(near)), 0.02 * mean) + 1e-8 * mean
    rounded = (float(f"{mean:.{digits}g}") for digits in range(1, 11))
    return next(value for value in rounded if abs(value - mean) <= doubt)


def _first_uneven(steps: Array) -> int | None:
    """The first of `steps`, in periods, that jitter and gaps cannot explain, if any."""
    crowded = steps <= 0.5
    if (burst := crowded[:-1] & crowded[1:]).any():
        return int(burst.argmax())
    stray = crowded | ((steps < 2) & (np.abs(steps - np.round(steps)) > 0.35))
    return int(stray.argmax()) if stray.sum() > 2 + 0.1 * len(steps) else None


def place(run: Run, dt: float) -> Array:
    """Each row at its own sample, (T + 1, columns). Of two rows at one sample, the later stays."""
    slots = _slots(run, dt, _LONGEST_GAP)
    check_rows(f"{run.name}, with its gaps", slots[-1], run.values.shape[1])
    last = np.append(np.diff(slots) > 0, True)
    values = np.full((int(slots[-1]) + 1, run.values.shape[1]), np.nan)
    values[slots[last].astype(int)] = run.values[last]
    return values


def _slots(run: Run, period: float, longest: float = np.inf) -> Array:
    return np.append(0, np.cumsum(np.minimum(np.round(np.diff(run.times) / period), longest)))


def resample(run: Run, dt: float, states: int, notes: list[str]) -> Array:
    """The run every `dt` seconds, (T + 1, columns).

    The first `states` columns are interpolated. The others hold from row to row, and are averaged
    over each step. A hole in a column is bridged only if it is shorter than half of `dt`.
    """
    times, period = run.times, _period(np.diff(run.times))
    even = _first_uneven(np.diff(times) / period) is None
    ratio = round(dt / period)
    if even and abs(ratio * period / dt - 1) < 0.01:
        if ratio == 1:
            return place(run, dt)
        period = dt / ratio  # take the samples themselves: interpolating would smooth their noise
        times = _slots(run, period) * period
    elif dt < 0.9 * period:
        notes.append(
            f"{run.name}: dt is below the {period:g} s between its samples, so states are "
            "interpolated and will look easier to predict than they are"
        )
    steps = np.minimum(np.diff(times), _LONGEST_GAP * max(dt, period))
    times = np.append(0, np.cumsum(steps)) if (steps < np.diff(times)).any() else times
    check_rows(f"{run.name}, at dt={dt:g}", times[-1] / dt, run.values.shape[1])
    grid = dt * np.arange(int(times[-1] / dt + 1e-6) + 1)
    widest = max((1.5 if even else 4) * period, dt / 2)
    values = np.full((len(grid), run.values.shape[1]), np.nan)
    for i, column in enumerate(run.values.T):
        seen = ~np.isnan(column)
        if not seen.any():
            continue
        t, v, slack = times[seen], column[seen], 1e-6 * period
        hole = np.diff(t) > widest
        opens, closes = np.r_[-np.inf, t[:-1][hole], t[-1]], np.r_[t[0], t[1:][hole], np.inf]
        following = np.searchsorted(closes, grid + slack)  # the first hole yet to close
        if i < states:
            values[:, i] = np.where(opens[following] < grid - slack, np.nan, np.interp(grid, t, v))
        else:
            touched = opens[following][:-1] + period < grid[1:] - slack
            values[:-1, i] = np.where(touched, np.nan, _held_means(grid.astype(float), t, v))
    return values


def _held_means(grid: Array, t: Array, v: Array) -> Array:
    """The mean, over each step of `grid`, of a signal that takes the value v at t and holds it."""
    t = np.append(t, max(t[-1], grid[-1]) + 1)
    area = np.append(0, np.cumsum((v - v[0]) * np.diff(t)))
    return np.clip(v[0] + np.diff(np.interp(grid, t, area)) / np.diff(grid), v.min(), v.max())
