"""Looking in finely sampled logs for a lag that is longer than the default recipe's memory."""

from collections.abc import Sequence

import numpy as np

from ...checks import Array
from ...files.logs.result import complete_transitions
from ...process import Batch, Process
from .linear import filled_series

_TIME_CONSTANTS = (1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0)
_MOST_SAMPLES = 50_000
_WORTHWHILE = 0.9  # the share of the squared error that may be left


def suggest_memory(process: Process, batches: Sequence[Batch], horizon: int) -> tuple[float] | None:
    """The time constant, in samples, of the low-pass copy of the inputs that helps most, if any.

    A linear model stands in for the GPs, to be quick. It explains the change over a quarter of the
    `horizon` by the sums of its regressors over that time, in which sensor noise averages out.
    """
    span = max(1, horizon // 4)
    before = np.cumsum([0, *(len(batch.u) for batch in batches)])
    used = [batch for batch, count in zip(batches, before, strict=False) if count < _MOST_SAMPLES]
    candidates = [tau for tau in _TIME_CONSTANTS if tau <= horizon]
    parts = [_sums(process, batch, candidates, span) for batch in used]
    change, base, lagged = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    if len(change) < 5 * (base.shape[1] + lagged.shape[2]):
        return None
    without = _unexplained(base, change)
    shares = [
        np.exp(np.log(_unexplained(np.hstack([base, lagged[:, i]]), change) / without).mean())
        for i in range(len(candidates))
    ]
    return (candidates[int(np.argmin(shares))],) if min(shares) < _WORTHWHILE else None


def _sums(
    process: Process, batch: Batch, candidates: Sequence[float], span: int
) -> tuple[Array, Array, Array]:
    """Over each unbroken `span`: Δy, the sums of [y, u, d], and those of each filtered u."""
    from scipy.signal import lfilter  # Slow to import.

    series, count = filled_series(batch), batch.y.shape[1]
    broken = np.append(0, np.cumsum(~complete_transitions(batch)))
    k = np.flatnonzero(broken[span:] == broken[:-span])[:_MOST_SAMPLES]
    series = series[: k.max(initial=0) + span + 1]
    u = series[:, count : count + len(process.inputs)] - process.bounds[0]
    keep = np.exp(-1 / np.array(candidates))
    lagged = np.stack([lfilter([0, 1 - a], [1, -a], u, axis=0) for a in keep], axis=1)

    def summed(values: Array) -> Array:
        running = np.cumsum(values, axis=0) - values
        return running[k + span] - running[k]

    return series[k + span, :count] - series[k, :count], summed(series), summed(lagged)


def _unexplained(regressors: Array, targets: Array) -> Array:
    """The mean squared residual of least squares, for each target."""
    spread = regressors.std(axis=0)
    moving = spread > 1e-9 * np.abs(regressors).max(axis=0)
    z = (regressors - regressors.mean(axis=0))[:, moving] / spread[moving]
    centred = targets - targets.mean(axis=0)
    residual = centred - z @ np.linalg.lstsq(z, centred)[0]
    return (residual**2).mean(axis=0) + 1e-12 * centred.var(axis=0) + np.finfo(float).tiny
