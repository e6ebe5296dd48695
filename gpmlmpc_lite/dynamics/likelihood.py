"""One pass of the filter over the batches: their likelihood, and its derivatives.

The filter's innovations e, with covariances V, are independent, so −2 log p(readings) is
Σ (eᵀV⁻¹e + log|V|). A missing reading, or a lab value once a batch, is only a term that is absent.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dsyrk

from ..checks import Array
from ..series import at_times
from .kalman import Filter
from .model import Dynamics
from .records import Records

_PIECES_AT_ONCE, _ROWS_AT_ONCE = 200, 500  # They bound the memory, and change no result.


@dataclass(frozen=True)
class Likelihood:
    """What one pass found.

    Attributes
    ----------
    cost : float
        −2 log p(readings), up to a constant; infinite if the filter broke down.
    information : (P, P) array
        Σ XᵀV⁻¹X, the Gauss–Newton approximation to half the cost's Hessian in θ.
    gradient : (P,) array
        Σ XᵀV⁻¹e, which is minus half its gradient.
    scores : (2, 4, S) array
        For the process noise, the sensors' noise, the offset and its drift: the sum of the squared
        scores of each such error, and what that sum should be if its variance is right.
    """

    cost: float
    information: Array
    gradient: Array
    scores: Array


def likelihood(model: Dynamics, records: Records, multistep: bool = True) -> Likelihood:
    """Run the filter through all `records`.

    Without `multistep`, each on-line prediction counts as if it had started from the true state,
    so that the weights are not held to account for errors that add up.
    """
    size, count = int(model.weights.free.sum()), model.nominal.states
    cost, gram, scores = 0.0, np.zeros((size + 1, size + 1), order="F"), np.zeros((2, 4, count))
    try:
        with np.errstate(all="ignore"):  # A trial of θ may diverge, and is then refused.
            for first in range(0, len(records.y), _PIECES_AT_ONCE):
                some = records.take(slice(first, first + _PIECES_AT_ONCE))
                more, history = _forwards(model, some, gram, multistep)
                cost, scores = cost + more, scores + _backwards(history)
    except np.linalg.LinAlgError:
        cost = np.inf
    gram += np.triu(gram, 1).T
    if not np.isfinite(cost + gram.sum() + scores.sum()):
        cost = np.inf
    return Likelihood(cost, gram[:-1, :-1], gram[:-1, -1], scores)


def _forwards(
    model: Dynamics, records: Records, gram: Array, multistep: bool
) -> tuple[float, list[tuple[Array, ...]]]:
    """The cost, and each sample's matrices. Adds the products of L⁻¹[X, e] to `gram`."""
    (pieces, steps), count = records.time.shape, model.nominal.states
    online = ~np.isin(model.process.known, model.process.lab)
    kalman = Filter(model, np.where(online, records.filled[:, 0], model.start))
    events = at_times(model.events, records.time.ravel()).reshape(pieces, steps, count)
    noise = np.tile(np.r_[model.process_noise, model.drift_variance], (pieces, steps, 1))
    # A step whose inputs nobody recorded may have done anything that steps usually do.
    noise[~records.recorded, :count] += model.change.diagonal()

    chunk = -(-_ROWS_AT_ONCE // (pieces * count))
    rows = np.empty((chunk, pieces, count, len(gram)))
    history: list[tuple[Array, ...]] = []
    A = np.zeros_like(kalman.covariance)
    for k in range(steps + 1):
        if k:
            last = np.s_[:, k - 1]
            A = kalman.predict(records.drive[last], records.time[last], events[last], noise[last])
        error, whiten = innovation = kalman.innovation(records.y[:, k])
        row = rows[k % chunk]
        np.matmul(whiten, kalman.sensitivity[:, :count], out=row[:, :, :-1])
        np.matmul(whiten, error, out=row[:, :, -1:])
        if k % chunk == chunk - 1 or k == steps:
            block = rows[: k % chunk + 1].reshape(-1, len(gram))
            dsyrk(1.0, block.T, beta=1.0, c=gram, overwrite_c=True)
        history.append((A, *kalman.correct(innovation), whiten, error))
        if not multistep:
            kalman.sensitivity[:, np.flatnonzero(online)] = 0.0
    whitens, errors = (np.array([entry[i] for entry in history]) for i in (3, 4))
    diagonals = whitens.diagonal(0, 2, 3)
    return ((whitens @ errors) ** 2).sum() - 2 * np.log(diagonals[diagonals > 0]).sum(), history


def _backwards(history: list[tuple[Array, ...]]) -> Array:
    """The `scores` of a `Likelihood`, by the disturbance smoother.

    r is the derivative of the log likelihood of the later readings by the predicted state, and N is
    its variance; u and D are the same for a reading. An error of the variance σ² that enters there
    has the derivative (r² − N)/2 by σ², so σ² is right where Σr² = ΣN.
    """
    A, K, kept, whiten, error = map(np.array, zip(*history, strict=True))
    samples, pieces, size, count = K.shape
    precision = whiten.mT @ whiten
    own = precision @ error
    # At each sample: before its reading was taken in, and after.
    r, r_after = np.zeros((2, samples, pieces, size, 1))
    N, N_after = np.zeros((2, samples, pieces, size, size))
    for k in reversed(range(samples)):
        r[k], N[k] = kept[k].mT @ r_after[k], kept[k].mT @ N_after[k] @ kept[k]
        r[k, :, :count] += own[k]
        N[k, :, :count, :count] += precision[k]
        if k:
            r_after[k - 1], N_after[k - 1] = A[k].mT @ r[k], A[k].mT @ N[k] @ A[k]
    u, D = own - K.mT @ r_after, precision + K.mT @ N_after @ K
    of_states = np.array([r[..., 0] ** 2, N.diagonal(0, 2, 3)]).sum(axis=2)
    sensor = np.array([u[..., 0] ** 2, D.diagonal(0, 2, 3)]).sum(axis=(1, 2))
    process, drift = np.split(of_states[:, 1:].sum(axis=1), 2, axis=1)
    return np.stack([process, sensor, of_states[:, 0, count:], drift], axis=1)
