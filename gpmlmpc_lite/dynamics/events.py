"""Events that come at the same sample of every batch, such as a charge that is tipped in.

No function of the state and the inputs explains such a jump, and a GP that tried would take it for
noise and learn little else. So it gets a term of its own, indexed by time: x⁺ = f(x, u) + e_k.
"""

import numpy as np
from numpy.typing import NDArray

from ..checks import Array

_CLEAR = 6.0  # standard deviations of a residual, which noise does not reach in any batch
_MAD_TO_SD = 1.4826
_MODEL_ERROR = 0.1  # as a share of the typical change in one step
_ALIKE = 0.5  # Every batch must show at least this share of an event's mean size.
_ISOLATED = 0.25  # In a lone batch, the steps on each side may show at most this share.


def at_times(series: Array, times: NDArray[np.intp]) -> Array:
    """The rows `times`, (N,), of `series`, (T, S); zero beyond its end."""
    rows, inside = np.zeros((len(times), series.shape[1])), times < len(series)
    rows[inside] = series[times[inside]]
    return rows


def robust_spread(values: Array) -> float:
    """The standard deviation of `values`, (N,), from their median absolute deviation."""
    return _MAD_TO_SD * float(np.median(np.abs(values - np.median(values))))


def least_spread(changes: Array) -> Array:
    """The least error, (S,), to expect in predicting measured `changes`, (N, S).

    A coarse sensor mostly repeats its value, and its rare steps are no events. Nor is a model's
    small error, where a sensor has no noise to hide it.
    """
    resolution = np.where(changes != 0, np.abs(changes), np.inf).min(axis=0)
    rounding = np.where(np.isfinite(resolution), resolution, 0.0) / np.sqrt(6)
    return np.maximum(rounding, _MODEL_ERROR * np.sqrt((changes**2).mean(axis=0)))


def find_events(
    residuals: Array, times: NDArray[np.intp], steps: int, unrecorded: int, least: Array
) -> Array:
    """The events e, up to the last of the first `steps` that has one, (·, S).

    `residuals`, (N, S), are the errors of one-step predictions without events, NaN where unknown,
    at the steps `times`, (N,). An event is a mean residual far beyond the usual ones, which every
    batch shows. A lone batch has no second witness, so there it must also be a single jump that
    lasts: a fast transient spreads over several steps, and a wild reading jumps back.

    The usual residual is at least `least`, (S,). The first `unrecorded` steps keep their mean
    residual in any case. They are driven by inputs from before the batch, which nobody recorded.
    """
    events = np.zeros((steps, residuals.shape[1]))
    for column, residual, floor in zip(events.T, residuals.T, least, strict=True):
        seen = ~np.isnan(residual) & (times < steps)
        if not seen.any():
            continue
        r, k = residual[seen], times[seen]
        count = np.bincount(k, minlength=steps)
        mean = np.bincount(k, r, steps) / np.maximum(count, 1)
        dissent = np.bincount(k, r * mean[k] < _ALIKE * mean[k] ** 2, steps) > 0
        size = np.pad(np.abs(mean), 1)
        isolated = np.maximum(size[:-2], size[2:]) < _ISOLATED * size[1:-1]
        clear = size[1:-1] > _CLEAR * max(robust_spread(r), floor)
        found = clear & ~dissent & (isolated | (count > 1))
        found[:unrecorded] = True
        column[found] = mean[found]
    return events[: np.flatnonzero(events.any(axis=1)).max(initial=-1) + 1]
