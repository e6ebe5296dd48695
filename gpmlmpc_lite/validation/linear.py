"""The linear model to beat: ARX, with as many past samples as serve it best."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..logs.losses import complete_transitions
from ..process import Batch, Process
from ..series import drive_of, interpolate
from .folds import Fold

_ORDERS = (1, 2, 4, 8, 16, 32, 64)
_MOST_WEIGHTS = 500
_MOST_ROWS = 20_000
_RIDGE = 0.1  # of one sample's weight: there may be fewer lab samples than regressors


def linear_orders(process: Process, transitions: int) -> list[int]:
    """The orders that the data can support, at five transitions a weight."""
    width = len(process.online) + len(process.inputs) + len(process.disturbances)
    return [n for n in _ORDERS if n == 1 or n * width <= min(transitions / 5, _MOST_WEIGHTS)]


def linear_forecasts(process: Process, fold: Fold, orders: Sequence[int], steps: int) -> Array:
    """Forecasts, (orders, starts, steps, S), of y⁺ = c + Σ_{j<n} W_j [y, u, d]_{k−j}.

    The weights minimise the one-step error on the fold's training batches. Lab states are too
    sparse for that, and are read off the forecasts of y by a soft sensor.
    """
    depth, count = max(orders), len(process.online)
    usable = [np.flatnonzero(complete_transitions(batch)) for batch in fold.train]
    total = sum(map(len, usable))
    rng, share = np.random.default_rng(0), _MOST_ROWS / total
    rows = [k[rng.random(len(k)) < share] for k in usable]
    seen = np.vstack(
        [_history(process, b, k, depth, 1) for b, k in zip(fold.train, rows, strict=True) if len(k)]
    )
    shift, scale = seen[:, -2].mean(axis=0), seen[:, -2].std(axis=0)
    scale[scale <= 1e-10 * np.abs(shift)] = np.inf  # what never moved gets no weight
    past = ((seen[:, :-1] - shift) / scale).reshape(len(seen), -1)
    past = np.column_stack([past, np.ones(len(past))])
    gram, moment = past.T @ past, past.T @ (seen[:, -1, :count] - seen[:, -2, :count])

    unseen = np.vstack([_history(process, batch, k, depth, steps) for batch, k in fold.starts])
    forecasts = []
    for order in orders:
        size = order * len(shift) + 1
        ridge = 1e-9 * len(past) * np.eye(size)
        weights = np.linalg.solve(gram[-size:, -size:] + ridge, moment[-size:])
        path = unseen.copy()
        for k in range(depth, depth + steps):
            recent = ((path[:, k - order : k] - shift) / scale).reshape(len(path), -1)
            path[:, k, :count] = path[:, k - 1, :count] + recent @ weights[:-1] + weights[-1]
        forecasts.append(path[:, depth:, :count])
    online = np.array(forecasts)
    columns = dict(zip(process.online, np.moveaxis(online, -1, 0), strict=True))
    columns |= {name: _soft_sensor(name, fold, online) for name in process.lab}
    return np.stack([columns[name] for name in process.known], axis=-1)


def _soft_sensor(name: str, fold: Fold, online: Array) -> Array:
    """A lab state, (orders, starts, steps), from the forecasts of the `online` states.

    It is a ridge regression on the online states, their sums so far, and the time.
    """
    count = online.shape[-1]

    def regressors(batch: Batch) -> Array:
        y = filled_series(batch)[:, :count]
        return np.column_stack([y, y.cumsum(axis=0), np.arange(len(y))])

    sampled = [batch for batch in fold.train if name in batch.lab]
    values = np.concatenate([batch.lab[name] for batch in sampled])
    points, taken = np.vstack(list(map(regressors, sampled))), ~np.isnan(values)
    shift, scale = points[taken].mean(axis=0), points.std(axis=0)
    scale[scale <= 1e-10 * np.abs(shift)] = np.inf
    z, mean = (points[taken] - shift) / scale, values[taken].mean()
    weights = np.linalg.solve(z.T @ z + _RIDGE * np.eye(len(shift)), z.T @ (values[taken] - mean))
    so_far = np.vstack([regressors(batch)[k, count:] for batch, k in fold.starts])
    added = np.concatenate([online, np.ones_like(online[..., :1])], axis=-1).cumsum(axis=2)
    ahead = np.concatenate([online, so_far[:, None] + added], axis=-1)
    return mean + (ahead - shift) / scale @ weights


def filled_series(batch: Batch) -> Array:
    """[y, u, d] at each sample, (T + 1, ·), with gaps interpolated.

    This lets nothing from after a complete sample into the rows before it.
    """
    drive = drive_of(batch)
    series = np.hstack([batch.y, np.vstack([drive, drive[-1]])])
    return interpolate(series, np.zeros(series.shape[1]))


def _history(
    process: Process, batch: Batch, starts: NDArray[np.intp], depth: int, after: int
) -> Array:
    """[y, u, d] for `depth` samples up to each start and `after` more, (starts, rows, ·).

    Before a batch the plant rests, with its inputs at their lower bounds, as the GP model assumes.
    """
    series, count = filled_series(batch), batch.y.shape[1]
    rest = series[0].copy()
    rest[count : count + len(process.inputs)] = process.bounds[0]
    rows = starts[:, None] + np.arange(1 - depth, after + 1)
    return np.vstack([rest, series])[np.clip(rows + 1, 0, len(series))]
