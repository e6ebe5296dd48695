"""The mean and variance along a plan, for the controller and for every forecast.

The model's error is the same function at every step, so it adds up. To first order, the states
depend on the weights θ through X = ∂x/∂θ, and

    Σ_j = X_j C X_jᵀ + P_j,     X_{k+1} = A_k X_k + ∂f/∂θ,     P_{k+1} = A_k P_k A_kᵀ + Q_k,

which is the filter's own prediction, run on with no readings. The paper takes the errors of
different steps to be independent, and drops the covariances between states: see `Stepwise`.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..series import at_times
from .kalman import diagonal_of, transition
from .model import Dynamics
from .options import UncertaintyOptions


@dataclass(frozen=True)
class Belief:
    """What the filter knows at the start of a plan."""

    state: Array  # (S,)
    offset: Array  # (S,)
    covariance: Array  # (2S, 2S) P, of [x, offset] for given θ
    sensitivity: Array  # (2S, P) X
    noise: Array  # (2S,) the variances that each step adds to [x, offset]


class Path:
    """The model's mean from a `belief` at sample `step`, under `drive`, (N, D − S).

    Attributes
    ----------
    states : (N + 1, S) array
    jacobian : (N, S, D) array
        Of each step.
    moving : (N, S) array of bool
        False where an amount has run out. It then stays at zero through any small change.
    """

    def __init__(self, model: Dynamics, belief: Belief, step: int, drive: Array) -> None:
        self.model, self.belief, self.times = model, belief, step + np.arange(len(drive))
        added = at_times(model.events, self.times) + belief.offset
        self.states = model.rollout(belief.state, drive, added)
        self._points = np.concatenate([self.states[:-1], drive], axis=1)
        self.jacobian, self.gps = model.jacobian(self._points)
        self.moving = self.states[1:] > model.floor
        self.jacobian *= self.moving[:, :, None]

    def spread(self, options: UncertaintyOptions, length: int) -> "Spread":
        """The uncertainty about this mean, over its first `length` steps."""
        if length < len(self.times):
            head = copy(self)
            head.times, head.moving = self.times[:length], self.moving[:length]
            head.jacobian, head.gps = (
                self.jacobian[:length],
                self.model.gps.at(self._points[:length]),
            )
            return head.spread(options, length)
        return (Carried if options.covariance == "full" else Stepwise)(self, options)


def _backwards(A: Array, steps: NDArray[np.intp], rows: Array) -> Array:
    """λ_k = ∂(cᵀs_j)/∂s_k, (N + 1, R, n), for R pairs of a step j and a row c, if s⁺ = A s."""
    adjoint = np.zeros((len(A) + 1, len(rows), A.shape[1]))
    adjoint[steps, np.arange(len(rows)), : rows.shape[1]] = rows
    for matrix, later, now in zip(A[::-1], adjoint[:0:-1], adjoint[-2::-1], strict=True):
        now += later.dot(matrix)
    return adjoint


def _curvature(path: Path, shares: Array, directions: Array) -> Array:
    """Σ_i shares_i ∂²f_i/∂Z∂x directions, (N, R, D), from two arrays of (N, R, S)."""
    length, pairs, count = shares.shape
    hessians = path.gps.mean_hessian().transpose(1, 0, 2, 3).reshape(length, count * count, -1)
    return (shares[:, :, :, None] * directions[:, :, None]).reshape(length, pairs, -1) @ hessians


class Carried:
    """Σ = X C Xᵀ + P along a path."""

    def __init__(self, path: Path, options: UncertaintyOptions) -> None:
        model, belief = path.model, path.belief
        length, count = path.moving.shape
        self._path, self._caution = path, 1 + options.caution / model.batches
        A = self._A = transition(path.jacobian[:, :, :count])
        A[:, :count, count:] *= path.moving[:, :, None]

        P = self._P = np.zeros((length + 1, 2 * count, 2 * count))
        P[0], added = belief.covariance, diagonal_of(P)[1:]
        added += belief.noise * options.count_noise
        added[:, :count] += self._caution * path.gps.unexplained.T
        # The offset's rows of X stay as they are, so only the states' rows are carried.
        X = self._X = np.empty((length + 1, count, belief.sensitivity.shape[1]))
        X[0], X[1:] = belief.sensitivity[:count], belief.sensitivity[count:]
        X[1:, *model.weights.places] += model.weights.features(path.gps.features, path.times)
        if not path.moving.all():
            X[1:][~path.moving] = 0.0
        for k, (matrix, slopes) in enumerate(zip(A, A[:, :count, :count].copy(), strict=True)):
            P[k + 1] += matrix.dot(P[k]).dot(matrix.T)
            X[k + 1] += slopes.dot(X[k])

    def variances(self, steps: NDArray[np.intp], rows: Array) -> Array:
        """The variance of cᵀx_j, (R,), for R pairs of a step j and a row c, (R, S)."""
        count, C = rows.shape[1], self._path.model.weights.covariance
        slopes = (rows[:, None] @ self._X[steps])[:, 0]
        self._with_weights = self._caution * slopes.dot(C)
        own = np.vecdot((rows[:, None] @ self._P[steps, :count, :count])[:, 0], rows)
        return np.maximum(np.vecdot(self._with_weights, slopes) + own, 0.0)

    def gradient(self, steps: NDArray[np.intp], rows: Array) -> Array:
        """∂variance/∂Z_k, (N, R, D), for the pairs that `variances` was last given.

        Moving Z_k changes three things: the features through which θ enters that step, the slope
        A_k that passes on the error x_k has by then, and the variance that the weights miss.
        """
        path, count = self._path, rows.shape[1]
        adjoint = _backwards(self._A, steps, rows)
        shares = adjoint[1:, :, :count] * path.moving[:, None]
        # The covariance of x_k with each pair's quantity.
        errors = self._with_weights @ self._X[:-1].mT + adjoint[:-1] @ self._P[:-1, :, :count]
        weights, _ = path.model.weights.expand(self._with_weights)
        slope = 2 * (path.gps.feature_gradient(weights, shares) + _curvature(path, shares, errors))
        missed = self._caution * path.gps.unexplained_gradient().transpose(1, 0, 2)
        return slope + adjoint[1:, :, :count] ** 2 @ missed

    def of_states(self, length: int) -> Array:
        """Each state's variance over the first `length` steps, (length + 1, S)."""
        X, C = self._X[: length + 1], self._path.model.weights.covariance
        of_weights = np.vecdot(X.reshape(-1, len(C)).dot(C).reshape(X.shape), X)
        own = self._P[: length + 1].diagonal(0, 1, 2)[:, : X.shape[1]]
        return np.maximum(self._caution * of_weights + own, 0.0)


class Stepwise:
    """The paper's rule for the states' variances: v⁺ = (A ∘ A) v + the GPs' latent variance."""

    def __init__(self, path: Path, options: UncertaintyOptions) -> None:
        model, belief, count = path.model, path.belief, path.moving.shape[1]
        self._path, self._caution = path, 1 + options.caution / model.batches
        self._A = path.jacobian[:, :, :count]
        X = belief.sensitivity[:count]
        first = belief.covariance.diagonal()[:count] + np.vecdot(X @ model.weights.covariance, X)
        added = self._caution * path.gps.variance.T + belief.noise[:count] * options.count_noise
        v = self._variances = np.concatenate([first[None], added])
        for matrix, now, ahead in zip(self._A**2, v, v[1:], strict=False):
            ahead += matrix.dot(now)

    def variances(self, steps: NDArray[np.intp], rows: Array) -> Array:
        """As in `Carried`."""
        return np.vecdot(self._variances[steps], rows**2)

    def gradient(self, steps: NDArray[np.intp], rows: Array) -> Array:
        """As in `Carried`."""
        gps = self._path.gps
        directions = (self._A * self._variances[:-1, None]).transpose(1, 0, 2)[:, :, None]
        slope = 2 * (directions @ gps.mean_hessian())[:, :, 0]
        slope += self._caution * gps.variance_gradient()
        return _backwards(self._A**2, steps, rows**2)[1:] @ slope.transpose(1, 0, 2)

    def of_states(self, length: int) -> Array:
        """As in `Carried`."""
        return self._variances[: length + 1]


Spread = Carried | Stepwise
