"""Finding the inputs' dead times in the data."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..process import Batch, Process
from ..series import delay, interpolate, low_pass
from .regression import residuals

_LONGEST = 10  # samples; a plan looks little further ahead than this
_CLEAR = 16.0  # Twice the log of a likelihood ratio that chance does not reach.
_NEGLIGIBLE = 0.25  # The share of that gain which more recent inputs may add to it.
_TIME_CONSTANTS = (1.0, 2.0, 4.0, 8.0, 16.0)  # samples
_ROUNDING = 1e-12
_MOST_ROWS = 20_000


def choose_delays(process: Process, batches: Sequence[Batch], search: bool) -> tuple[float, ...]:
    """Each input's dead time in samples: as declared, or else found in the data if `search`.

    A quadratic regression stands in for the GPs, to be quick. It explains each state's change by
    the last two measurements and by each input at one lag. The lag that fits best is a dead time
    if it fits clearly better than no lag, the more recent values of that input add little to it,
    and no low-pass copy of the input fits as well. (Otherwise the input acts at once but slowly,
    which the filtered inputs account for.)
    """
    delays = [process.delays.get(name, 0.0) / process.dt for name in process.inputs]
    unknown = [i for i, name in enumerate(process.inputs) if name not in process.delays]
    longest = min(_LONGEST, int(np.median([len(batch.u) for batch in batches])) // 5)
    if not (search and unknown and longest):
        return tuple(delays)
    # Each lag that is tried costs the start of every batch, where inputs tend to move most. So the
    # candidates of a wide search are tested in a narrow one.
    candidates, _ = _search(batches, delays, unknown, longest)
    if not any(candidates):
        return tuple(delays)
    lags, clear = _search(batches, delays, unknown, min(max(candidates) + 1, longest))
    return tuple(d + lag * sure for d, lag, sure in zip(delays, lags, clear, strict=True))


def _search(
    batches: Sequence[Batch], declared: Sequence[float], unknown: list[int], longest: int
) -> tuple[list[int], list[bool]]:
    """Each input's best further lag, up to `longest`, and whether it is clearly a dead time."""
    lags, clear = [0] * len(declared), [False] * len(declared)
    changes, states, lagged = _regressors(batches, declared, longest)
    if len(changes) < 2 * (states.shape[1] + lagged.shape[2] + longest):
        return lags, clear

    # What the measurements explain is taken out of everything else, once for all candidates.
    columns = np.hstack([changes, lagged.reshape(len(changes), -1)])
    left, used = residuals(states, columns)
    left /= np.sqrt((columns**2).sum(axis=0)) + np.finfo(float).tiny
    products, count = left.T @ left, changes.shape[1]
    place = count + np.arange(lagged[0].size).reshape(lagged[0].shape)

    def misfit(lags: list[int], more: Sequence[int] = ()) -> float:
        """Minus twice the log likelihood, up to a constant."""
        chosen = [*place[lags, range(len(lags))], *more]
        cross, among = products[chosen, :count], products[np.ix_(chosen, chosen)]
        explained = cross * np.linalg.solve(among + _ROUNDING * np.eye(len(chosen)), cross)
        error = np.maximum(products.diagonal()[:count] - explained.sum(axis=0), 0.0) + _ROUNDING
        return len(changes) * float(np.log(error / (len(changes) - used - len(chosen))).sum())

    for i in 2 * unknown:  # Twice, since one input's wrong lag blurs the other's.
        fits = [misfit([*lags[:i], k, *lags[i + 1 :]]) for k in range(longest + 1)]
        lags[i] = best = int(np.argmin(fits))
        gain, sooner = fits[0] - fits[best], fits[best] - misfit(lags, place[:best, i].tolist())
        slow = min(misfit([*lags[:i], k, *lags[i + 1 :]]) for k in range(longest + 1, len(place)))
        clear[i] = gain > _CLEAR and sooner < _NEGLIGIBLE * gain and fits[best] < slow
    return lags, clear


def _regressors(
    batches: Sequence[Batch], declared: Sequence[float], longest: int
) -> tuple[Array, Array, Array]:
    """Δy, (N, ·); what else explains it, (N, ·); and the inputs, (N, ·, inputs).

    The inputs come at each lag up to `longest`, and then through each low-pass filter.
    The measurement before the last is there because a feedback controller's past inputs carry past
    measurements, which help to average out noise and would pass for a dead time.
    """
    parts, rows = [], 0
    for batch in batches:
        u = delay(batch.u, declared, np.full(len(declared), np.nan))
        k = np.arange(longest, len(u))[: _MOST_ROWS - rows]
        rows += len(k)
        y = batch.y
        others = np.hstack([y[k], y[k - 1], *([] if batch.d is None else [batch.d[k]])])
        # Each filter has seen the present input, so that it stands for a lag without a dead time.
        rest = np.nan_to_num(batch.u[0])
        filled = interpolate(np.vstack([u, u[-1]]), rest)
        copies = [low_pass(filled, rest, lag) for lag in _TIME_CONSTANTS]
        filtered = np.stack(copies, axis=1)[1:]
        lagged = np.hstack([u[k[:, None] - np.arange(longest + 1)], filtered[k]])
        parts.append((y[k + 1] - y[k], others, lagged))
    changes, others, lagged = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    whole = ~np.isnan(changes.sum(axis=1) + others.sum(axis=1) + lagged.sum(axis=(1, 2)))
    changes, others, lagged = changes[whole], others[whole], lagged[whole]
    present = others[:, : changes.shape[1]]
    squares = (present - present.sum(axis=0) / max(len(present), 1)) ** 2
    return changes, np.hstack([others, squares]), lagged
