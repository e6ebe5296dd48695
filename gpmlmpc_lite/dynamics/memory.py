"""Whether a model needs a memory of past inputs to stand in for states that nobody measures."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..process import Batch, Process
from .backbone import Backbone
from .records import Records

_LAGS = (1.0, 4.0)
_CLEAR_GAIN = 4.0  # Averaging out measurement noise alone can gain a factor of two.
_MOST_ROWS = 20_000


def choose_memory(process: Process, batches: Sequence[Batch]) -> tuple[float, ...]:
    """The memory's time constants, in samples; none if the present sample says enough.

    There is a memory if the process declares states that are never known, or if it cuts the error
    of a quick quadratic regression on some state's change fourfold.
    """
    if len(process.known) < len(process.states):
        return _LAGS
    backbone = Backbone(process, True, _LAGS)
    records = Records.of(backbone, batches)
    points, changes = records.points(records.y), np.diff(records.y, axis=1)
    whole = ~np.isnan(points.sum(axis=2) + changes.sum(axis=2))
    points, changes = points[whole][:_MOST_ROWS], changes[whole][:_MOST_ROWS]
    if len(points) < 4 * points.shape[1] + 2:
        return ()
    present = np.delete(points, slice(backbone.states, backbone.size), axis=1)
    floor = 1e-4 * (changes**2).mean(axis=0)
    helps = _error(present, changes) > _CLEAR_GAIN * (_error(points, changes) + floor)
    return _LAGS if helps.any() else ()


def _error(points: Array, changes: Array) -> Array:
    """The residual variance, (S,), of least squares on each column and its square."""
    spread = points.std(axis=0)
    moved = spread > 1e-10 * np.abs(points).max(axis=0)
    z = (points - points.mean(axis=0))[:, moved] / spread[moved]
    features = np.column_stack([z, z * z, np.ones(len(z))])
    residual = changes - features @ np.linalg.lstsq(features, changes)[0]
    return (residual**2).sum(axis=0) / (len(z) - features.shape[1])
