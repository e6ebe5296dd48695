"""A batch's record as plain time series, and the simple operations on them that all parts share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .checks import Array
from .process import Batch, Process


def check_batch(process: Process, batch: Batch) -> Batch:
    """The batch with its columns in the order of the process. One that does not fit is refused."""
    if not isinstance(batch, Batch):
        raise ValueError(f"batch must be a Batch; found {type(batch).__name__}")
    return batch.ordered(process)


def measurements(process: Process, batch: Batch) -> Array:
    """The known states, (T + 1, S), with NaN where there is no value."""
    columns = dict(zip(process.online, batch.y.T, strict=True)) | dict(batch.lab)
    return np.column_stack([columns.get(n, np.full(len(batch.y), np.nan)) for n in process.known])


def drive_of(batch: Batch) -> Array:
    """[u, d] at each step, (T, inputs + disturbances)."""
    return batch.u if batch.d is None else np.hstack([batch.u, batch.d])


def interpolate(values: Array, otherwise: Array) -> Array:
    """Fill each column's gaps linearly; a column with no value at all takes `otherwise`."""
    filled, time = values.copy(), np.arange(len(values))
    for column, default in zip(filled.T, otherwise, strict=True):
        seen = ~np.isnan(column)
        column[~seen] = np.interp(time[~seen], time[seen], column[seen]) if seen.any() else default
    return filled


def at_times(series: Array, times: NDArray[np.intp]) -> Array:
    """The rows `times`, (N,), of `series`, (T, ·); zero beyond its end."""
    rows, inside = np.zeros((len(times), series.shape[1])), times < len(series)
    rows[inside] = series[times[inside]]
    return rows


def windows(series: Array, starts: NDArray[np.intp], before: int, after: int) -> Array:
    """Rows ``start − before`` to ``start + after`` of `series`, (starts, rows, ·); NaN outside."""
    rows = starts[:, None] + np.arange(-before, after + 1)
    inside = (rows >= 0) & (rows < len(series))
    return np.where(inside[:, :, None], series[np.clip(rows, 0, len(series) - 1)], np.nan)


def delay(series: Array, delays: Sequence[float], before: Sequence[float] | Array) -> Array:
    """`series`, (T, inputs, …), as it reaches the plant after `delays`, in samples.

    `before`, (inputs,), stands for every value before the first. A delay of n + f samples gives
    the mean over a sample, (1 − f) u_{k−n} + f u_{k−n−1}.
    """
    if not any(delays):
        return series
    late = np.zeros(series.shape)
    for i, samples in enumerate(delays):
        whole, part = divmod(samples, 1.0)
        for lag, weight in ((int(whole), 1 - part), (int(whole) + 1, part)):
            if weight:
                late[:lag, i] += weight * before[i]
                late[lag:, i] += weight * series[: max(len(series) - lag, 0), i]
    return late


def low_pass(u: Array, rest: Array | float, lag: float) -> Array:
    """m at each row of `u`, (T, …), from m = `rest` on, with m⁺ = m + (1 − e^(−1/lag)) (u − m)."""
    from scipy.signal import lfilter  # Slow to import.

    keep = np.exp(-1 / lag)
    return rest + lfilter([0, 1 - keep], [1, -keep], u - rest, 0) if len(u) else u
